"""A mean that is nearly always one constant, as a reliability is, restated by its rare shortfall.

Weights would multiply the constant, and a proposal would then add variance where it should cut it.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.statistics import Event
from vrtkit.experiments.facets.terms import Average, Term
from vrtkit.transforms.advisor.pieces import Piece, Written, piece
from vrtkit.transforms.advisor.trials import Trial
from vrtkit.transforms.steps import ea
from vrtkit.transforms.techniques.auxiliary import indirect_estimation


@frozen(eq=False)
class Restated:
    """The steps, the terms that a proposal should then serve, and the first one's pilot values."""

    piece: Piece
    terms: tuple[Term, ...]
    values: Array


def restated(trial: Trial, statistic: str) -> Restated | None:
    """The statistic by its shortfall from the usual value, unless that is 0."""
    facets = trial.survey.facets
    if statistic not in facets.statistics.names or len(trial.each) > 1:
        return None
    estimand, outputs = facets.statistics.ways(statistic)[0], facets.outputs
    term = estimand.terms[0]
    if len(estimand.terms) > 1 or not estimand.linear or not isinstance(term, Average):
        return None
    if len(term.reads) > 1 or facets.has_series or facets.statistics.conditionals:
        return None
    values = trial.survey.values(term)
    usual, name = float(np.median(values)), "shortfall"
    if not usual:
        return None
    while name in (*outputs.names, *facets.inputs, *facets.statistics.names):
        name += "_"
    short = _function("y", _outside(term.event) if term.event else f"{usual!r} - y")
    define = piece("", ea.Define, name, short, reads=list(term.reads))
    via = piece("shortfall", indirect_estimation, statistic, _function(name, f"{usual!r} - {name}"))
    opposite = term.event and _opposite(term.event)
    climbed = Average(event=opposite) if opposite else Average(name)
    return Restated(define >> via, (climbed,), usual - values)


def _function(parameter: str, body: str) -> Written:
    """It is built from its source, which holds only numbers, so that the two cannot differ."""
    code = f"lambda {parameter}: {body}"
    return Written(eval(code, {}), code)


def _outside(event: Event) -> str:
    bounds = ("<=", event.above), (">=", event.below)
    return " | ".join(f"(y {sign} {float(at)!r})" for sign, at in bounds if math.isfinite(at))


def _opposite(event: Event) -> Event | None:
    """The complement of a one-sided event. Unlike its indicator, it has levels to climb."""
    if event.below == math.inf:
        return Event(event.output, below=math.nextafter(event.above, math.inf))
    if event.above == -math.inf:
        return Event(event.output, above=math.nextafter(event.below, -math.inf))
    return None
