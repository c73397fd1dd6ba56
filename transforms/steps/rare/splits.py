"""The steps of splitting."""

from __future__ import annotations

import math

from attrs import evolve, field, frozen

from vrtkit.experiments.editing.dependence import Dependence
from vrtkit.experiments.editing.plan import Plan
from vrtkit.experiments.editing.statistics import Statistics
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy import sketch as sketches
from vrtkit.taxonomy.classes import DependenceInduction, EquivalentInformation, SampleAllocation
from vrtkit.taxonomy.sketch import Sketch
from vrtkit.transforms.steps.rare import fits
from vrtkit.transforms.steps.rare.steps import Importance, Levelled, importance, is_last
from vrtkit.transforms.steps.rare.trees import Growth, Ladder


@frozen
class MoveClones(Levelled, DependenceInduction):
    """Make a clone by a step from its parent's normal scores, of a size fitted to each level."""

    def dependence(self, experiment: Experiment) -> Dependence:
        return self._edited(experiment, self.fitted or Ladder())

    def tune(self, experiment: Experiment, pilot: Pilot) -> Dependence | None:
        if self.fitted or not is_last(self, experiment, (MoveClones, ReplayClones)):
            return None
        return self._edited(experiment, self._ladder(experiment, pilot, paths=False))

    def _edited(self, experiment: Experiment, ladder: Ladder) -> Dependence:
        fits.only_goal(experiment, self.statistic)
        experiment.find()
        moves = dict(zip(ladder.levels, ladder.correlations, strict=False))
        return experiment.dependence.move(moves)

    def describe(self) -> str:
        return "a clone's scores = ρ · its parent's + noise"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, sketches.clones(replayed=False))


@frozen
class ReplayClones(Levelled, DependenceInduction):
    """Have a clone repeat its parent's draws up to the level. See `vr.path_splitting`."""

    importance: Importance = field(default=None, kw_only=True, converter=importance)
    roulette: bool = field(default=True, kw_only=True, converter=bool)

    def dependence(self, experiment: Experiment) -> Dependence:
        fits.only_goal(experiment, self.statistic)
        if isinstance(self.importance, str):
            experiment.find(self.importance, outputs=True)
        return self._edited(experiment, self.fitted or Ladder())

    def tune(self, experiment: Experiment, pilot: Pilot) -> Dependence | None:
        if self.fitted or not is_last(self, experiment, (MoveClones, ReplayClones)):
            return None
        return self._edited(experiment, self._ladder(experiment, pilot, True, self.importance))

    def _edited(self, experiment: Experiment, ladder: Ladder) -> Dependence:
        given = self.importance if callable(self.importance) else _unknown
        function = ladder.importance if ladder.variable else given
        fall, goal = (ladder.fall, ladder.levels[-1]) if ladder.fall else (None, None)
        return experiment.dependence.replay(
            function, fall=fall if self.roulette else None, goal=goal
        )

    def describe(self) -> str:
        return "a clone repeats its parent's draws up to the level"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, sketches.clones(replayed=True))


def _unknown(**variables: object) -> float:
    return -math.inf


@frozen
class Split(Levelled, SampleAllocation):
    """Give clones to the rows that reach each level: of the output, or along `paths`."""

    paths: bool = field(default=False, kw_only=True, converter=bool)

    def plan(self, experiment: Experiment) -> Plan:
        return self._edited(experiment, self.fitted or Ladder())

    def tune(self, experiment: Experiment, pilot: Pilot) -> Plan | None:
        if self.fitted or not is_last(self, experiment, (Split,)):
            return None
        return self._edited(experiment, self._ladder(experiment, pilot, self.paths))

    def _edited(self, experiment: Experiment, ladder: Ladder) -> Plan:
        goal = fits.only_goal(experiment, self.statistic)[0]
        grow = Growth(ladder, None if self.paths else goal)
        return experiment.plan.branch(grow, reads=[goal.output], runs=ladder.runs)

    def describe(self) -> str:
        return "rows that reach a level get clones"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, sketches.trees())


@frozen
class WeightBranches(EquivalentInformation):
    """Sum over each replication's tree, with every row weighted by its share of that."""

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.weight_branches()

    def describe(self) -> str:
        return "Z = mean(Σ S·Y over a tree)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, branched=True)
