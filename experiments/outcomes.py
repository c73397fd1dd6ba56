"""What a pilot run shows of one term of a statistic."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.estimation import table
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.stages import LogRatio
from vrtkit.experiments.facets.terms import Order, Term
from vrtkit.experiments.laws.composite.vectors import Vector
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.sample import whole


@frozen(eq=False)
class Outcomes:
    """Each replication's `inputs` by name, and the term's `values`, before any weight.

    `log_ratio` is the log of the crude density over the one sampled. `margin` is how far a
    replication lies inside the event, or beyond the quantile as this sample puts it, and is
    negative outside. A plain mean has none. `scores` has the independent normal scores behind each
    input that is `dependent` or rescored.
    """

    inputs: Mapping[str, Array]
    values: Array
    log_ratio: Array
    margin: Array | None
    scores: Mapping[str, Array] = FrozenMap()


def outcomes(facets: Facets, term: Term, frame: Frame) -> Outcomes:
    readings = table.read(frame, facets.columns)
    inputs, log_ratio = {n: whole(frame, Ref(n)) for n in facets.needed}, np.zeros(frame.rows)
    for name in facets.needed:
        if facets.inputs[name].law != (crude := facets.crude.inputs[name].law):
            log_ratio += frame.log_ratio(LogRatio("", name, crude))
    links, variates = facets.links, frame.variates
    for joint in dict.fromkeys(
        links.joints[name] for name in facets.needed if name in links.joints
    ):
        crude_laws = {name: facets.crude.inputs[name].law for name in joint.names}
        if targets := {n: law for n, law in crude_laws.items() if law != variates.law(n)}:
            log_ratio += variates.copula_ratio(joint, targets)
    scores = {
        name: variates.scores(name).T.reshape(-1, *given.shape)
        for name in facets.needed
        if not (given := facets.inputs[name]).stream
        if not links.is_plain(name) or isinstance(given.law, Vector)
    }
    return evolve(_shown(facets, term, readings, log_ratio), inputs=inputs, scores=scores)


def probed(facets: Facets, term: Term, readings: table.Readings) -> Outcomes:
    """With the log of the statistics' own weight as the ratio, and no inputs."""
    column = facets.columns.terms[term]
    log_ratio = table.log_weight(column, readings) + np.zeros(len(readings[column.readings[0]]))
    return _shown(facets, term, readings, log_ratio)


def _shown(facets: Facets, term: Term, readings: table.Readings, log_ratio: Array) -> Outcomes:
    column = facets.columns.terms[term]
    failed = readings[column.unless] > 0 if column.unless else np.zeros(1, dtype=bool)
    if isinstance(term, Order):
        values = readings[column.readings[0]]
        values = np.where(failed, np.median(values), values) if failed.any() else values
        return Outcomes({}, values, log_ratio, _beyond(term, values, log_ratio))
    margin = None
    if column.gate is not None:
        gate = readings[column.gate]
        with np.errstate(invalid="ignore"):
            margin = np.where(failed, -np.inf, np.fmin(gate - column.above, column.below - gate))
    return Outcomes({}, table.unweighted(column, readings), log_ratio, margin)


def _beyond(term: Order, values: Array, log_ratio: Array) -> Array:
    sign = term.tail or (1 if term.p >= 0.5 else -1)
    values = sign * values
    order = np.argsort(-values)
    beyond = np.cumsum(np.exp(log_ratio[order])) / len(values)
    passed = int(np.searchsorted(beyond, 1 - term.p if sign > 0 else term.p))
    return values - values[order[min(passed, len(values) - 1)]]
