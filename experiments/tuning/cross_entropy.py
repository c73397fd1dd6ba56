"""The cross-entropy method: pilot runs that climb towards the proposal of zero variance.

That proposal has density |Y|·f / E|Y|. Each round aims at an easier one that its sample can reach:
a lower level of the event, or a lower power of |Y|.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from vrtkit.experiments.dependence import Dependence
from vrtkit.experiments.estimation import table
from vrtkit.experiments.estimation.columns import Column
from vrtkit.experiments.estimator import Statistics
from vrtkit.experiments.frozen import Array, FrozenMap
from vrtkit.experiments.inputs import Input
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.notices import Notice
from vrtkit.experiments.outputs import LogRatio
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.plan import Plan
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.terms import Estimand, Order, Term
from vrtkit.experiments.tuning import proposals
from vrtkit.experiments.tuning.widening import Widened, flattened

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

_ELITE = 0.1  # the share of a round's replications that the next proposal is fitted to
_FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES, _MOST_ROUNDS = 200, 5000, 2**24, 40
_FEWEST_HITS, _WIDENING, _WIDEST = 3, 1.7, 5.0
# Below this chance a second look is taken. A hit is left out if its weight is e^_FAR times the
# chance, and those matter if they are more than a slight part of it.
_RARE, _FAR, _SLIGHT = 0.01, 5.0, 0.01


def fit(
    experiment: Experiment, statistic: str, names: Sequence[str], pilot: Pilot, rows: int = 0
) -> dict[str, Input]:
    """Proposals for the named inputs. Each system climbs to its own term of the statistic."""
    rows = rows or int(np.clip(pilot._planned // 20, _FEWEST_ROWS, _MOST_ROWS))
    crude, columns = experiment._crude.inputs, experiment._columns
    found, waiting = {name: crude[name] for name in names}, list(names)
    for term in experiment.statistics._ways(statistic)[0].terms:
        own = [name for name in columns.behind(columns.terms[term]) if name in waiting]
        if not own:
            continue
        climb = _Climb(experiment, term, own, pilot, rows)
        if not climb.run():
            text = (
                f"The pilots for {statistic!r} ended before they reached the outcomes that matter, "
                "so the proposal may be poor. Allow more replications. If the output is only 0 or "
                "1, ask for a vr.Probability of the quantity behind it, which can be climbed."
            )
            pilot._notices.append(Notice(text))
        found |= climb.found
        waiting = [name for name in waiting if name not in own]
    return found


class _Climb:
    """The pilots for one term. `found` has the proposals so far."""

    def __init__(
        self, experiment: Experiment, term: Term, names: list[str], pilot: Pilot, rows: int
    ) -> None:
        self._trial, self._crude = _alone(experiment, term), experiment._crude.inputs
        self._column, self._pilot = self._trial._columns.terms[term], pilot
        self._behind = self._trial._columns.behind(self._column)
        self._streams = [name for name in names if name in self._trial.outputs._streams]
        self._arrays = [name for name in names if name not in self._streams]
        width = sum(self._crude[name]._positions for name in self._behind)
        width += sum(model.trial.length for model in self._trial.outputs._models)
        self._rows = min(rows, max(_MOST_VALUES // width, 2), pilot.remaining)
        self._target = _Target(term, self._column)
        self.found = {name: self._crude[name] for name in names}

    @property
    def _has_room(self) -> bool:
        return self._pilot.remaining >= max(self._rows, 2)

    def run(self) -> bool:
        """Whether the last fit was to the real target."""
        spread, searched = 1.0, False
        for _ in range(_MOST_ROUNDS):
            if not self._has_room:
                break
            frame, readings, log_ratio = self._round(self.found, spread)
            log_weights, arrived = self._target.aim(readings, log_ratio)
            if np.isfinite(log_weights).sum() < _FEWEST_HITS and self._column.gate is None:
                spread, searched = min(spread * _WIDENING, _WIDEST), True
                continue
            if searched and (flatter := flattened(log_weights)) is not log_weights:
                log_weights, arrived = flatter, False
            arrived, spread = arrived and spread == 1, 1.0
            if not np.isfinite(log_weights).any():
                continue
            points = self._fit(frame, log_weights)
            if arrived:
                self._look_round(points, np.where(np.isfinite(log_weights), log_ratio, -np.inf))
                return True
        return False

    def _round(
        self, inputs: Mapping[str, Input], spread: float
    ) -> tuple[Frame, table.Readings, Array]:
        trial, log_ratio = self._trial._replace("inputs", inputs), np.zeros(self._rows)
        source = partial(Widened, self._arrays if spread > 1 else (), spread, log_ratio)
        frame = self._pilot._frame(trial, self._rows, list(self._behind), source)
        readings = table.read(frame, trial._columns)
        for name in self._behind:
            if trial.inputs[name]._law != self._crude[name]._law:
                log_ratio += frame.log_ratio(LogRatio("", name, self._crude[name]._law))
        return frame, readings, log_ratio

    def _points(self, frame: Frame, log_weights: Array) -> tuple[proposals.Points, Array]:
        counts = log_weights > log_weights.max() - 30
        weights = np.exp(log_weights[counts] - log_weights.max())
        values = {name: frame.variates.values(name)[:, counts] for name in self._arrays}
        return proposals.Points(values, weights / weights.sum()), counts

    def _nearest(self, points: proposals.Points) -> dict[str, Law]:
        return proposals.nearest({name: self._crude[name]._law for name in self._arrays}, points)

    def _fit(self, frame: Frame, log_weights: Array) -> proposals.Points:
        points, counts = self._points(frame, log_weights)
        laws = self._nearest(points) if self._arrays else {}
        for name in self._streams:
            drawn = frame.drawn(name)[counts]
            laws[name] = proposals.for_stream(self._crude[name]._law, drawn, points)
        self.found = {name: self._crude[name]._with(law) for name, law in laws.items()}
        return points

    def _look_round(self, points: proposals.Points, log_ratio: Array) -> None:
        """Add any region of a rare event that the proposal leaves out.

        A climb follows the steepest way up, which is not the only one if, say, the output is the
        least of several margins in different units.
        """
        from scipy.special import logsumexp, ndtri_exp

        log_chance = logsumexp(log_ratio) - np.log(self._rows)
        event = self._column.gate is not None and not isinstance(self._target.term, Order)
        if not event or self._streams or log_chance > np.log(_RARE) or not self._has_room:
            return
        crude = {name: self._crude[name] for name in self._arrays}
        frame, readings, wide = self._round(crude, min(-ndtri_exp(log_chance) / 1.6, _WIDEST))
        ratio = sum(
            crude[name]._law.log_density(x) - self.found[name]._law.log_density(x)
            for name, x in ((name, frame.variates.values(name)) for name in crude)
        )
        missed = (table.unweighted(self._column, readings) != 0) & (ratio > log_chance + _FAR)
        log_share = logsumexp(wide[missed]) - np.log(self._rows) - log_chance if missed.any() else 0
        if missed.sum() < _FEWEST_HITS or log_share < np.log(_SLIGHT):
            return
        more, _ = self._points(frame, flattened(np.where(missed, wide, -np.inf)))
        both = self._nearest(points), self._nearest(more)
        self.found = {
            n: crude[n]._with(proposals.either(*(laws[n] for laws in both))) for n in crude
        }


def _alone(experiment: Experiment, term: Term) -> Experiment:
    """The experiment with independent replications, and this term as its only statistic."""
    estimands = FrozenMap({"": Estimand((term,))})
    statistics = evolve(Statistics(estimands), conditionals=experiment.statistics._conditionals)
    plain = experiment._replace("statistics", statistics)._replace("dependence", Dependence())
    return plain._replace("plan", Plan(experiment.plan.size, steady=experiment.plan._steady))


class _Target:
    """The next aim of the climb: a level of the event, or a power of the value."""

    def __init__(self, term: Term, column: Column) -> None:
        self.term, self._column = term, column
        self._power = 0.0

    def aim(self, readings: table.Readings, log_ratio: Array) -> tuple[Array, bool]:
        """Each row's log weight in the next fit, and whether that fit is to the real target."""
        margin = self._margin(readings, log_ratio)
        if margin is not None and np.mean(margin > 0) < _ELITE:
            return np.where(self._elite(margin), log_ratio, -np.inf), False
        if margin is not None and isinstance(self.term, Order):
            return np.where(margin > 0, log_ratio, -np.inf), True
        with np.errstate(divide="ignore"):
            size = np.log(np.abs(np.nan_to_num(table.unweighted(self._column, readings))))
        return self._tempered(size, log_ratio)

    def _margin(self, readings: table.Readings, log_ratio: Array) -> Array | None:
        """How far inside the event each row is, if there is an event."""
        term, column = self.term, self._column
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
