"""The pilots that fix the levels of splitting."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Stream
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.transforms.steps.rare import scenes
from vrtkit.transforms.steps.rare.climbing import Ascent, climb
from vrtkit.transforms.steps.rare.goals import Goal
from vrtkit.transforms.steps.rare.importances import Variable, Witness
from vrtkit.transforms.steps.rare.survey import SHARE
from vrtkit.transforms.steps.rare.trees import Ladder

_ON_PATHS = 0.4  # the share that passes a level: a clone there always counts, so levels are close
_LEVELS, _FEWEST, _MOST, _WITNESSED = 14, 16, 1000, 48
_LOST = 1 / 16  # a path faces roulette each time that its chance has fallen by this factor
_SHORT = (
    "The pilots for {} ended before they reached it, so the last levels are missing. Allow more "
    "replications. If the output is only 0 or 1, ask for a vr.Probability of the quantity behind "
    "it, which has levels."
)
_BLIND = (
    "No variable of the model was seen to go with {}, so paths are not split. Give importance= as "
    "a function of the model's variables, such as lambda queue: len(queue)."
)


@frozen
class _Trees:
    """A forest as a Population. Along paths, a row is ranked by the peak of its importance."""

    forest: Any
    goal: Goal
    on_paths: bool

    @property
    def heights(self) -> Array:
        return self.goal.heights(self.forest.outputs)

    @property
    def ranks(self) -> Array:
        return self.forest.peaks if self.on_paths else self.heights

    @property
    def spare(self) -> int:
        return self.forest.spare

    def clone(self, parents: Array, level: float, *, correlation: float) -> Array:
        return self.forest.clone(parents, level, correlation=correlation)


def _size(rows: int, levels: int = _LEVELS) -> int:
    return min(max(rows // levels, _FEWEST), _MOST, rows)


def by_moves(
    experiment: Experiment, goal: Goal, term: Term, pilot: Pilot, rows: int
) -> tuple[Ladder, Ascent | None]:
    if rows < 2 * _FEWEST:
        pilot.warn(_SHORT.format(term))
        return Ladder(), None
    if any(isinstance(experiment.inputs[name], Stream) for name in term.inputs):
        with pilot.forest(term, size := _size(rows), rows) as forest:
            ascent = climb(_Trees(forest, goal, False), np.arange(size), SHARE, goal.chance)
    else:
        scene = scenes.Scene(experiment, goal, term, pilot, direct=False)
        terrain = scene.terrain(rows)
        first = terrain.add(terrain.draw(_size(terrain.spare)))
        ascent = climb(terrain, first, SHARE, goal.chance)
        if not experiment.outputs.ratios() and not experiment.outputs.rotated:
            scene.locate_hits(terrain.points[ascent.hits], ascent.threshold)
    if not ascent.arrived:
        pilot.warn(_SHORT.format(term))
    return Ladder.of(ascent), ascent


def along_paths(
    experiment: Experiment,
    goal: Goal,
    term: Term,
    pilot: Pilot,
    rows: int,
    importance: Callable[..., Any] | str | None,
    arrivals: Callable[[Any, Array], None] | None = None,
) -> tuple[Ladder, Ascent | None]:
    """An `importance` that is no function is the output to follow, by default the goal's.

    `arrivals` is shown the forest and those of its rows that are nearest to the event.
    """
    if rows < 2 * _FEWEST + _WITNESSED:
        pilot.warn(_SHORT.format(term))
        return Ladder(), None
    if not callable(importance):
        found = witnessed(experiment, goal, term, pilot, importance)
        if found is None:
            pilot.warn(_BLIND.format(repr(importance or goal.output)))
            return Ladder(), None
        importance, rows = found, rows - _WITNESSED
    variable = (importance.sign, *importance.way) if isinstance(importance, Variable) else ()
    size, replays = _size(rows, 2 * _LEVELS), experiment.dependence.replay(importance)
    with pilot.forest(term, size, rows, replays) as forest:
        ascent = climb(_Trees(forest, goal, True), np.arange(size), _ON_PATHS, goal.chance)
        if arrivals and ascent.levels:
            arrivals(forest, ascent.hits if len(ascent.hits) > _FEWEST else ascent.top)
        if not np.isfinite(forest.peaks).any():
            pilot.warn(
                "The importance was never a number at a draw. Its parameters must name variables "
                "of the function that draws, or of one that has called it."
            )
    if not ascent.arrived:
        pilot.warn(_SHORT.format(term))
    ladder, fall = Ladder.of(ascent), None
    if len(ladder.levels) > 2:
        rate = -np.log(ladder.chances[1:]).sum() / (ladder.levels[-1] - ladder.levels[0])
        fall = float(-math.log(_LOST) / rate)
    return evolve(ladder, correlations=(), variable=variable, fall=fall), ascent


def witnessed(
    experiment: Experiment, goal: Goal, term: Term, pilot: Pilot, output: str | None = None
) -> Variable | None:
    witness, other = Witness(), output not in (None, goal.output)
    replays, reads = experiment.dependence.replay(witness), [output or ""] if other else None
    with pilot.forest(term, 2, _WITNESSED, replays, reads=reads) as forest:
        witness.begin(anew=True)
        while forest.spare:
            forest.clone([0], -math.inf)
            witness.begin()
        return witness.best(forest.outputs[2:, 0] if other else goal.heights(forest.outputs[2:]))
