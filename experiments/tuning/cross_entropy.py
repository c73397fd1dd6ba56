"""The cross-entropy method: pilot runs that climb towards the proposal of zero variance.

That proposal has density |Y|·f / E|Y|. Each round aims at an easier one that its sample can reach:
a lower level of the event, or a lower power of |Y|.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve

from vrtkit.experiments.dependence import Dependence
from vrtkit.experiments.estimation import table
from vrtkit.experiments.estimation.columns import Column
from vrtkit.experiments.estimator import Statistics
from vrtkit.experiments.frozen import Array, FrozenMap
from vrtkit.experiments.inputs import Input
from vrtkit.experiments.laws import tails
from vrtkit.experiments.notices import Notice
from vrtkit.experiments.outputs import LogRatio
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.plan import Plan
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.experiments.terms import Estimand, Order, Term
from vrtkit.experiments.tuning import proposals

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

_ELITE = 0.1  # the share of a round's replications that the next proposal is fitted to
_FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES, _MOST_ROUNDS = 200, 5000, 2**24, 40
_FEWEST_HITS, _WIDENING, _WIDEST = 3, 1.7, 5.0


def fit(
    experiment: Experiment, statistic: str, names: Sequence[str], pilot: Pilot, rows: int = 0
) -> dict[str, Input]:
    """Proposals for the named inputs. Each system climbs to its own term of the statistic."""
    rows = rows or int(np.clip(pilot._planned // 20, _FEWEST_ROWS, _MOST_ROWS))
    crude, columns = experiment._crude.inputs, experiment._columns
    found, waiting = {name: crude[name] for name in names}, list(names)
    for term in experiment.statistics._ways(statistic)[0].terms:
        own = [name for name in columns.behind(columns.terms[term]) if name in waiting]
        if own:
            found |= _climb(experiment, statistic, term, own, pilot, rows)
            waiting = [name for name in waiting if name not in own]
    return found


def _climb(
    experiment: Experiment, statistic: str, term: Term, names: list[str], pilot: Pilot, rows: int
) -> dict[str, Input]:
    trial, crude = _alone(experiment, term), experiment._crude.inputs
    column = trial._columns.terms[term]
    behind = trial._columns.behind(column)
    width = sum(crude[name]._positions for name in behind)
    width += sum(model.trial.length for model in trial.outputs._models)
    rows = min(rows, max(_MOST_VALUES // width, 2), pilot.remaining)
    found, target, arrived = {name: crude[name] for name in names}, _Target(term, column), False
    spread, searched = 1.0, False
    for _ in range(_MOST_ROUNDS):
        if pilot.remaining < max(rows, 2):
            break
        trial = trial._replace("inputs", found)
        log_ratio = np.zeros(rows)
        wide = [name for name in names if spread > 1 and name not in trial.outputs._streams]
        frame = pilot._frame(trial, rows, list(behind), partial(_Widened, wide, spread, log_ratio))
        readings = table.read(frame, trial._columns)
        for name in (name for name in behind if trial.inputs[name]._law != crude[name]._law):
            log_ratio += frame.log_ratio(LogRatio("", name, crude[name]._law))
        log_weights, arrived = target.aim(readings, log_ratio)
        if np.isfinite(log_weights).sum() < _FEWEST_HITS and column.gate is None:
            spread, searched, arrived = min(spread * _WIDENING, _WIDEST), True, False
            continue
        if searched and (flatter := _flattened(log_weights)) is not log_weights:
            log_weights, arrived = flatter, False
        counts, spread, arrived = log_weights > log_weights.max() - 30, 1.0, arrived and spread == 1
        if not counts.any():
            continue
        weights = np.exp(log_weights[counts] - log_weights.max())
        streams = [name for name in names if name in trial.outputs._streams]
        values = {n: frame.variates.values(n)[:, counts] for n in names if n not in streams}
        points = proposals.Points(values, weights / weights.sum())
        laws = proposals.nearest({n: crude[n]._law for n in values}, points) if values else {}
        for name in streams:
            laws[name] = proposals.for_stream(crude[name]._law, frame.drawn(name)[counts], points)
        found = {name: crude[name]._with(law) for name, law in laws.items()}
        if arrived:
            break
    if not arrived:
        pilot._notices.append(
            Notice(
                f"The pilots for {statistic!r} ended before they reached the outcomes that matter, "
                "so the proposal may be poor. Allow more replications. If the output is only 0 or "
                "1, ask for a vr.Probability of the quantity behind it, which can be climbed."
            )
        )
    return found


class _Widened(Variates):
    """These inputs' normal scores times `spread`, to find outcomes that give no level to climb.

    The log of the likelihood ratio for that is added to `log_ratio`.
    """

    def __init__(self, names: list[str], spread: float, log_ratio: Array, *chunk: Any) -> None:
        super().__init__(*chunk)
        self._names, self._spread, self._log_ratio = set(names), spread, log_ratio

    def _coupled(self, leader: str) -> Array:
        u = super()._coupled(leader)
        if leader not in self._names:
            return u
        z = tails.scores(*tails.split(u))
        self._log_ratio -= 0.5 * (self._spread**2 - 1) * np.square(z).sum(axis=0)
        return tails.from_scores(self._spread * z)


def _flattened(log_weights: Array) -> Array:
    """The weights to the highest power, up to 1, at which half of the hits, or 20, still count."""
    hits = np.isfinite(log_weights)
    for power in 0.7 ** np.arange(20):
        weights = np.exp(power * (log_weights[hits] - log_weights.max()))
        if weights.sum() ** 2 >= min(hits.sum() / 2, 20) * np.square(weights).sum():
            break
    return log_weights if power == 1 else power * log_weights


def _alone(experiment: Experiment, term: Term) -> Experiment:
    """The experiment with independent replications, and this term as its only statistic."""
    estimands = FrozenMap({"": Estimand((term,))})
    statistics = evolve(Statistics(estimands), conditionals=experiment.statistics._conditionals)
    plain = experiment._replace("statistics", statistics)._replace("dependence", Dependence())
    return plain._replace("plan", Plan(experiment.plan.size, steady=experiment.plan._steady))


class _Target:
    """The next aim of the climb: a level of the event, or a power of the value."""

    def __init__(self, term: Term, column: Column) -> None:
        self._term, self._column = term, column
        self._power = 0.0

    def aim(self, readings: table.Readings, log_ratio: Array) -> tuple[Array, bool]:
        """Each row's log weight in the next fit, and whether that fit is to the real target."""
        margin = self._margin(readings, log_ratio)
        if margin is not None and np.mean(margin > 0) < _ELITE:
            return np.where(self._elite(margin), log_ratio, -np.inf), False
        if margin is not None and isinstance(self._term, Order):
            return np.where(margin > 0, log_ratio, -np.inf), True
        with np.errstate(divide="ignore"):
            size = np.log(np.abs(np.nan_to_num(table.unweighted(self._column, readings))))
        return self._tempered(size, log_ratio)

    def _margin(self, readings: table.Readings, log_ratio: Array) -> Array | None:
        """How far inside the event each row is, if there is an event."""
        term, column = self._term, self._column
        if isinstance(term, Order):
            sign = term.tail or (1 if term.p >= 0.5 else -1)
            values = sign * readings[column.readings[0]]
            order = np.argsort(-values)
            beyond = np.cumsum(np.exp(log_ratio[order])) / len(values)
            passed = int(np.searchsorted(beyond, 1 - term.p if sign > 0 else term.p))
            margin: Array = values - values[order[min(passed, len(values) - 1)]]
            return margin
        if column.gate is None:
            return None
        gate = readings[column.gate]
        with np.errstate(invalid="ignore"):
            return np.fmin(gate - column.above, column.below - gate)

    def _elite(self, margin: Array) -> Array:
        level = np.quantile(np.nan_to_num(margin, nan=-np.inf), 1 - _ELITE, method="higher")
        # Where many rows tie at the level, as discrete outputs do, only those past it lead on.
        stuck = np.mean(margin >= level) > 3 * _ELITE and (margin > level).sum() >= 2
        return margin > level if stuck else margin >= level

    def _tempered(self, size: Array, log_ratio: Array) -> tuple[Array, bool]:
        counts = (size > -np.inf) & (log_ratio > -np.inf)
        weights = np.full(len(size), -np.inf)
        if not counts.any():
            return weights, False
        powers = np.geomspace(1, self._power or 1e-4, 40 if self._power < 1 else 1)
        tried = log_ratio[counts] + powers[:, None] * size[counts]
        scaled = np.exp(tried - tried.max(axis=1, keepdims=True))
        effective = scaled.sum(axis=1) ** 2 / np.square(scaled).sum(axis=1)
        best = int(np.argmax(effective >= min(_ELITE * counts.sum(), effective.max() / 2)))
        self._power, weights[counts] = powers[best], tried[best]
        return weights, best == 0 and counts.mean() >= _ELITE
