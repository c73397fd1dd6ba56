"""A mean that is nearly always one constant, as a reliability is, restated by its rare shortfall.

Weights would multiply the constant, and a proposal would then add variance where it should cut it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vrtkit.experiments.frozen import Array
from vrtkit.experiments.terms import Average, Event
from vrtkit.transforms import ea
from vrtkit.transforms.advisor.pieces import Piece, Written, piece
from vrtkit.transforms.advisor.trials import Trial
from vrtkit.transforms.techniques.auxiliary import indirect_estimation

_NAME = "shortfall"


def restated(trial: Trial, statistic: str) -> tuple[Piece, Array] | None:
    """The steps, and each pilot replication's shortfall from the usual value, unless that is 0."""
    experiment = trial.job.experiment
    estimand, outputs = experiment.statistics._ways(statistic)[0], experiment.outputs
    term = estimand.terms[0]
    if len(estimand.terms) > 1 or not estimand.linear or not isinstance(term, Average):
        return None
    long = any(model.series for model in outputs._models)
    taken = _NAME in (*outputs.names, *experiment.inputs, *experiment.statistics.names)
    if len(term.reads) > 1 or long or taken or experiment.statistics._conditionals:
        return None
    values = trial.job.values(term)
    usual = float(np.median(values))
    if not usual:
        return None
    short = _outside(term.event) if term.event else _less(usual, "y", lambda y: usual - y)
    via = _less(usual, _NAME, lambda shortfall: usual - shortfall)
    define = piece("", ea.Define, _NAME, short, reads=list(term.reads))
    return define >> piece("shortfall", indirect_estimation, statistic, via), usual - values


def _less(usual: float, name: str, function: Callable[..., Any]) -> Written:
    return Written(function, f"lambda {name}: {usual!r} - {name}")


def _outside(event: Event) -> Written:
    above, below = event.above, event.below
    tests = [f"(y <= {above!r})"] * (above > -math.inf) + [f"(y >= {below!r})"] * (below < math.inf)
    return Written(lambda y: (y <= above) | (y >= below), f"lambda y: {' | '.join(tests)}")
