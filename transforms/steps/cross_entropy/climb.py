"""The cross-entropy method: pilot runs that climb towards the proposal of zero variance.

That proposal has density |Y|·f / E|Y|. Each round aims at an easier one that its sample can reach:
a lower level of the event, or a lower power of |Y|.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.estimation import table
from vrtkit.experiments.facets.allocation import Plan
from vrtkit.experiments.facets.marginals import Input
from vrtkit.experiments.facets.normal_form import Statistics
from vrtkit.experiments.facets.stages import LogRatio
from vrtkit.experiments.facets.terms import Estimand, Order, Term
from vrtkit.experiments.facets.ties import Dependence
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.taxonomy.errors import ModelError
from vrtkit.transforms.steps.cross_entropy import proposals, regions
from vrtkit.transforms.steps.cross_entropy.easing import eased
from vrtkit.transforms.steps.cross_entropy.scouting import Scout
from vrtkit.transforms.steps.cross_entropy.targets import Target

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

_FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES, _MOST_ROUNDS = 200, 5000, 2**24, 40
_FEWEST_HITS, _MOST_LOOKS = 3, 3
_RARE = 0.1  # below this chance, a climb is followed by a look all round
_PROGRESS = 3.0  # a climb has stalled if two rounds take less than this off the log of the chance

_SHORT = (
    "The pilots for {} ended before they reached the outcomes that matter, so the proposal may be "
    "poor. Allow more replications. If the output is only 0 or 1, ask for a vr.Probability of the "
    "quantity behind it, which can be climbed."
)
_UNSEARCHED = (
    "The pilots for {} were too few to look for all the regions of a rare event, so part of it may "
    "be missed. Allow more replications."
)
_STOPPED = (
    "The search for further regions of the event stopped, since the model failed at extreme "
    "inputs, so one may be missed. {}."
)


def fit(
    experiment: Experiment, terms: Sequence[Term], names: Sequence[str], pilot: Pilot, rows: int = 0
) -> dict[str, Input]:
    """Proposals for the named inputs. Each term of a statistic has a climb, and a share of pilots.

    An array that several terms depend on gets a mixture of their proposals, and a stream the first.
    """
    trials = {term: _alone(experiment, term) for term in terms}
    behind = {term: t._columns.behind(t._columns.terms[term]) for term, t in trials.items()}
    waiting = [term for term in trials if set(behind[term]) & set(names)]
    rows = rows or int(np.clip(pilot._planned // 20, _FEWEST_ROWS, _MOST_ROWS))
    rows = max(rows // max(len(waiting), 1), min(rows, _FEWEST_ROWS // 2))
    found: dict[str, list[Law]] = {name: [] for name in names}
    for done, term in enumerate(waiting, start=1):
        later = len(waiting) - done
        with pilot._reserving(pilot.remaining * later // (later + 1)):
            climb = _Climb(trials[term], term, [n for n in behind[term] if n in names], pilot, rows)
            if not climb.run():
                pilot._notices.append(Notice(_SHORT.format(term.describe())))
        for name, given in climb.found.items():
            if not (found[name] and name in experiment.outputs._streams):
                found[name].append(given._law)
    crude = experiment._crude.inputs
    return {n: crude[n]._with(regions.even(found[n] or [crude[n]._law])) for n in names}


class _Climb:
    """The pilots for one term. `found` has the proposals so far."""

    def __init__(
        self, trial: Experiment, term: Term, names: list[str], pilot: Pilot, rows: int
    ) -> None:
        self._trial, self._crude = trial, trial._crude.inputs
        self._column, self._pilot = self._trial._columns.terms[term], pilot
        self._behind = self._trial._columns.behind(self._column)
        self._streams = [name for name in names if name in self._trial.outputs._streams]
        self._arrays = [name for name in names if name not in self._streams]
        width = sum(self._crude[name]._positions for name in self._behind)
        width += sum(model.trial.length for model in self._trial.outputs._models)
        self._rows = min(rows, max(_MOST_VALUES // width, 2), pilot.remaining)
        self._target = Target(term, self._column)
        self.found = {name: self._crude[name] for name in names}
        self._log_chance = 0.0
        self._regions: list[regions.Region] = []
        self._keeps_regions = False  # a climb finds them afresh each round, until a scout adds any

    def run(self) -> bool:
        """Whether the last fit was to the real target.

        A climb follows the steepest way up, which is not the only one if, say, the output is the
        least of several margins in different units. So a scout looks for regions left out.
        """
        if not self._arrays or isinstance(self._target.term, Order):
            return self._climb()
        with self._pilot._reserving(min(3 * self._rows, self._pilot.remaining // 3)):
            arrived = self._climb(scouted=True)
        if arrived and self._log_chance > np.log(_RARE):
            return True
        scout, notices = Scout(self._trial, self._column, self._arrays, self._pilot), []
        for _ in range(_MOST_LOOKS):
            self._rows = min(self._rows, self._pilot.remaining // 3)
            proposal = {name: given._law for name, given in self.found.items()}
            try:
                more = scout.regions(self._rows, proposal if arrived else None, self._log_chance)
            except ModelError as error:
                notices.append(Notice(_STOPPED.format(str(error).partition(". ")[0])))
                break
            if not more:
                break
            known = [*(self._regions if arrived else ()), *more]
            self._regions, self._keeps_regions = [evolve(r, share=1.0) for r in known], True
            self._adopt(regions.mixture(self._regions))
            arrived = self._climb()
        if not (scout.thorough or notices):
            notices.append(Notice(_UNSEARCHED.format(self._target.term.describe()), doubt=True))
        self._pilot._notices += notices
        return arrived or self._climb()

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
            known = self._regions if self._keeps_regions else ()
            self._regions = regions.fitted(crude, points, known)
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
