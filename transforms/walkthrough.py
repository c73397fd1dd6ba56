"""A technique taken one elemental step at a time, with a run after each."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import overload

from attrs import frozen

from vrtkit.experiments import execution
from vrtkit.experiments.basics import text
from vrtkit.experiments.estimation.estimate import estimate_cells, flattened
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.sampling.seeds import Seed, resolve
from vrtkit.taxonomy.composition import Composition, Step, Technique
from vrtkit.taxonomy.errors import CompositionError, DefinitionError
from vrtkit.transforms.gains import factor


@frozen
class Stage:
    """The `experiment` after one `step`, which is None at the start, and its `result`.

    `notes` are the run's warnings. If the experiment cannot run until a later step completes it,
    `result` is None and the note says why.
    """

    step: Step | None
    experiment: Experiment
    result: Result | None
    notes: tuple[str, ...]


@frozen(repr=False)
class Walkthrough(Sequence[Stage]):
    """The stages in order: `[0]` is the experiment as given, and `[k]` follows step k."""

    _stages: tuple[Stage, ...]
    seed: int

    @overload
    def __getitem__(self, index: int) -> Stage: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Stage]: ...
    def __getitem__(self, index: int | slice) -> Stage | Sequence[Stage]:
        return self._stages[index]

    def __len__(self) -> int:
        return len(self._stages)

    def _ratio(self, stage: Stage, statistic: str) -> float:
        """At equal replications. It would mislead if either run doubts its own interval."""
        start, now = self[0].result, stage.result
        if not start or not now or statistic not in start:
            return math.nan
        old, new = start[statistic], now[statistic]
        if not (old.reliable and new.reliable and old.stderr):
            return math.nan
        spread = new.stderr**2 * now.replications
        return old.stderr**2 * start.replications / spread if spread else math.inf

    def _rows(self, statistic: str) -> Iterator[list[str]]:
        for order, stage in enumerate(self):
            step, figures = stage.step, ["-"] * 4
            if stage.result and statistic in stage.result:
                found, ratio = stage.result[statistic], self._ratio(stage, statistic)
                figures = [*estimate_cells(found)[:2], f"{found.stderr**2:.2e}", factor(ratio)]
            kinds = stage.experiment.classes[len(self[order - 1].experiment.steps) :]
            yield [
                f"{order} {' '.join(kinds) if step else 'start'}",
                step.transformation.describe() if step else "",
                *figures,
                ",".join(str(self._notes.index(note) + 1) for note in stage.notes),
            ]

    @property
    def _notes(self) -> list[str]:
        return list(dict.fromkeys(note for stage in self for note in stage.notes))

    def _tables(self) -> Iterator[text.Table]:
        header = ["step", "change", "estimate", "std. error", "variance", "var. ratio", "note"]
        # An array is followed in its last element.
        found = (item for stage in self for item in (stage.result or {}).items())
        names = list({[*flattened({name: estimate})][-1]: 0 for name, estimate in found})
        notes = [f"Note {number}: {note}" for number, note in enumerate(self._notes, start=1)]
        shown = slice(None if notes else -1)
        for name in names:
            rows = [row[shown] for row in self._rows(name)]
            title, last = f"{name}: after each step, seed {self.seed}", name == names[-1]
            yield text.Table(title, header[shown], rows, notes if last else [], left=2)

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())


def step_through(experiment: Experiment, technique: Technique, *, seed: Seed = None) -> Walkthrough:
    """Run the experiment as it is and after each elemental step, all with the same seed.

    A half-finished technique may estimate the wrong thing. That is the lesson, so the table shows
    each run's warnings and none is issued. A composition that is refused still raises.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"x": stats.norm()}, lambda x: x > 2, plan=100_000)
    >>> stages = vr.step_through(crude, vr.importance_sampling({"x": stats.norm(2)}), seed=1)
    >>> [round(stage.result["y"].value, 2) for stage in stages]
    [0.02, 0.5, 0.5, 0.5, 0.02]
    """
    if not isinstance(technique, Technique) or not isinstance(experiment, Experiment):
        raise DefinitionError(
            "step_through() takes an Experiment and then a technique, not a "
            f"{type(experiment).__name__} and a {type(technique).__name__}."
        )
    seed, steps = resolve(seed), (None, *technique.steps)
    lineage = list(
        accumulate(technique.steps, lambda e, s: Composition((s,))(e), initial=experiment)
    )
    stages = []
    for order, (step, each) in enumerate(zip(steps, lineage, strict=True), start=1):
        try:
            result = execution.run(each, seed)
        except (DefinitionError, CompositionError) as error:
            if order == len(steps):
                raise
            stages.append(Stage(step, each, None, (f"It cannot run yet. {error}",)))
        else:
            stages.append(Stage(step, each, result, result.warnings))
    return Walkthrough(tuple(stages), seed)
