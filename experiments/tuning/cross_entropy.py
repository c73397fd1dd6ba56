"""The cross-entropy method: pilot runs that climb towards the proposal of zero variance.

That proposal has density |Y|·f / E|Y|. Each round aims at an easier one that its sample can reach:
a lower level of the event, or a lower power of |Y|.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
from vrtkit.experiments.tuning import proposals, regions
from vrtkit.experiments.tuning.easing import eased
from vrtkit.experiments.tuning.scouting import Scout
from vrtkit.taxonomy.errors import ModelError

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

_ELITE = 0.1  # the share of a round's replications that the next proposal is fitted to
_FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES, _MOST_ROUNDS = 200, 5000, 2**24, 40
_FEWEST_HITS, _MOST_LOOKS = 3, 3
_RARE = 0.01  # below this chance, a climb is followed by a look all round
_PROGRESS = 3.0  # a climb has stalled if two rounds take less than this off the log of the chance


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
        self._log_chance = 0.0
        # The last fit's regions, and those that the next starts from: none until a scout finds any.
        self._regions: list[regions.Region] = []
        self._known: list[regions.Region] = []

    def run(self) -> bool:
        """Whether the last fit was to the real target.

        A climb follows the steepest way up, which is not the only one if, say, the output is the
        least of several margins in different units. So a scout looks for regions left out.
        """
        if not self._arrays or isinstance(self._target.term, Order):
            return self._climb()
        with self._pilot._reserving(min(3 * self._rows, self._pilot.remaining // 3)):
            arrived = self._climb(scouted=True)
        scout = Scout(self._trial, self._column, self._arrays, self._pilot)
        for _ in range(_MOST_LOOKS):
            self._rows = min(self._rows, self._pilot.remaining // 3)
            if self._rows < 2 or (arrived and (self._streams or self._log_chance > np.log(_RARE))):
                break
            more = self._look(scout, arrived)
            if not more:
                break
            self._known = [*(self._regions if arrived else ()), *more]
            self._known = [evolve(region, share=1.0) for region in self._known]
            self._adopt(regions.mixture(self._known))
            arrived = self._climb()
        return arrived or self._climb()

    def _look(self, scout: Scout, arrived: bool) -> list[regions.Region]:
        proposal = {name: given._law for name, given in self.found.items()}
        try:
            return scout.regions(self._rows, proposal if arrived else None, self._log_chance)
        except ModelError as error:
            text = (
                "The search for further regions of the event stopped, since the model failed at "
                f"extreme inputs, so one may be missed. {str(error).partition('. ')[0]}."
            )
            self._pilot._notices.append(Notice(text))
            return []

    def _climb(self, scouted: bool = False) -> bool:
        """Fit round after round. If a scout is to follow, give up once that leads nowhere."""
        chances = [np.inf, 0.0]
        for _ in range(_MOST_ROUNDS):
            if not 2 <= self._rows <= self._pilot.remaining:
                break
            frame, readings, log_ratio = self._round()
            log_weights, arrived = self._target.aim(readings, log_ratio)
            aimed = np.isfinite(log_weights)
            if aimed.sum() < (_FEWEST_HITS if self._column.gate is None else 1):
                if scouted:
                    break
                continue
            self._log_chance = float(np.logaddexp.reduce(log_ratio[aimed]) - np.log(self._rows))
            self._fit(frame, log_weights, arrived)
            if arrived:
                return True
            chances.append(self._log_chance)
            if scouted and not aimed.all() and chances[-3] - chances[-1] < _PROGRESS:
                break
        return False

    def _round(self) -> tuple[Frame, table.Readings, Array]:
        trial, log_ratio = self._trial._replace("inputs", self.found), np.zeros(self._rows)
        frame = self._pilot._frame(trial, self._rows, list(self._behind))
        readings = table.read(frame, trial._columns)
        for name in self._behind:
            if trial.inputs[name]._law != self._crude[name]._law:
                log_ratio += frame.log_ratio(LogRatio("", name, self._crude[name]._law))
        return frame, readings, log_ratio

    def _fit(self, frame: Frame, log_weights: Array, last: bool) -> None:
        counts = log_weights > log_weights.max() - 30
        weights = np.exp(log_weights[counts] - log_weights.max())
        values = {name: frame.variates.values(name)[:, counts] for name in self._arrays}
        points = proposals.Points(values, weights / weights.sum())
        if self._arrays:
            crude = {name: self._crude[name]._law for name in self._arrays}
            self._regions = regions.fitted(crude, points, self._known)
            self._known = self._known and self._regions
            laws = regions.mixture(self._regions)
            self._adopt(eased(crude, laws, points) if last else laws)
        for name in self._streams:
            drawn = frame.drawn(name)[counts]
            self._adopt({name: proposals.for_stream(self._crude[name]._law, drawn, points)})

    def _adopt(self, laws: Mapping[str, Law]) -> None:
        self.found |= {name: self._crude[name]._with(law) for name, law in laws.items()}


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
