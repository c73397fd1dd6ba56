"""A simulation experiment: an immutable value with six facets, and the steps that made it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from functools import cached_property
from itertools import groupby
from typing import Any, NoReturn

from attrs.exceptions import FrozenInstanceError

from vrtkit.experiments.basics import require, text
from vrtkit.experiments.definitions import definition
from vrtkit.experiments.editing.asked import Mean, Statistic
from vrtkit.experiments.facets.allocation import Plan, Precision
from vrtkit.experiments.facets.cells import Cells, cells
from vrtkit.experiments.facets.columns import Columns
from vrtkit.experiments.facets.marginals import Input, as_inputs
from vrtkit.experiments.facets.model import Model
from vrtkit.experiments.facets.normal_form import Statistics
from vrtkit.experiments.facets.rules import conflicts
from vrtkit.experiments.facets.stages import Outputs
from vrtkit.experiments.facets.ties import Dependence
from vrtkit.experiments.facets.wiring import Wiring
from vrtkit.experiments.running import backends, limits, rounds
from vrtkit.experiments.running.checkpoint import Checkpoint
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.progress import Progress
from vrtkit.experiments.running.results import Result, Sample
from vrtkit.experiments.sampling.seeds import Seed
from vrtkit.taxonomy.composition import Step, title
from vrtkit.taxonomy.errors import CompositionError, DefinitionError, ModelError, VRTWarning
from vrtkit.taxonomy.kinds import TransformationClass
from vrtkit.taxonomy.notation import Notation

FACETS = tuple(kind.facet for kind in TransformationClass)
_TYPES = {"dependence": Dependence, "outputs": Outputs, "plan": Plan, "statistics": Statistics}


class Experiment:
    """Inputs X ~ F, outputs Y = g(X; R) and statistics Z = h(Y).

    `inputs` maps names to distributions or to Inputs. `outputs` is the model: its parameters name
    inputs, and it returns a mapping of arrays, or one array, which is named "y". It gets many
    replications at once, one in each row, unless `vectorized` is False. `plan` is the most
    replications to use, or a Precision. `statistics` defaults to the mean of every output.

    The facets are `inputs`, `dependence`, `outputs`, `plan`, `statistics` and `arguments`.

    >>> import numpy as np
    >>> from scipy import stats
    >>> crude = Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan=10_000)
    >>> round(crude.run(seed=1)["y"].value, 1)
    1.7
    """

    inputs: Mapping[str, Input]
    dependence: Dependence
    outputs: Outputs
    plan: Plan
    steps: tuple[Step, ...]
    _parent: Experiment | None
    _asked: Statistics | None
    _reruns = True  # whether the model can be run again, which a table of replications cannot

    def __init__(
        self,
        inputs: Mapping[str, Any],
        outputs: Callable[..., Any],
        plan: int | float | Precision,
        statistics: Mapping[str, Statistic] | None = None,
        *,
        vectorized: bool = True,
    ) -> None:
        declared = as_inputs(inputs)
        model = Model.bind(outputs, declared, bool(vectorized))
        asked = None if statistics is None else as_statistics(statistics)
        self._start(declared, Outputs(tuple(declared), (model,)), Plan(plan), asked)

    def _start(
        self, inputs: Mapping[str, Input], outputs: Outputs, plan: Plan, asked: Statistics | None
    ) -> None:
        vars(self).update(inputs=inputs, dependence=Dependence(), outputs=outputs, plan=plan)
        vars(self).update(steps=(), _parent=None, _asked=asked)
        limits.check_traces(self)
        if asked is not None or plan.size == 1:
            # Misspelt outputs show now. A model that fails does so when it is run, as one expects.
            with suppress(ModelError):
                conflicts.check(self)

    @cached_property
    def statistics(self) -> Statistics:
        """h. The default needs the outputs' names, so the model is tried when it is first read."""
        return self._asked or as_statistics({name: Mean(name) for name in self.outputs.names})

    @cached_property
    def arguments(self) -> frozenset[str]:
        """The inputs and outputs that the statistics may read."""
        estimands = self.statistics._estimands.values()
        return frozenset(name for each in estimands for term in each.terms for name in term.reads)

    def run(
        self,
        seed: Seed = None,
        *,
        workers: int = 1,
        executor: Any = None,
        progress: bool | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> Result:
        """Estimate every statistic. The result's warnings are also issued as VRTWarnings.

        `workers` (-1 for every core) are threads for a vectorised model, and processes for any
        other. `executor` is a `concurrent.futures` executor or a Dask client. A long run shows its
        `progress` in a terminal or notebook. It is saved as it goes to `checkpoint`, and resumes
        from there. None of these changes a bit of the result, provided that a model in threads
        writes to nothing that outlives its call; the result warns if it is seen to.
        """
        backend = backends.choose(workers, executor)
        with closing(Progress(progress)) as bar:
            kept = Checkpoint(checkpoint) if checkpoint is not None else None
            result = rounds.run(self, seed, Driver(backend, bar, kept))
        for message in result.warnings:
            warnings.warn(text.literal(message), VRTWarning, stacklevel=2)
        return result

    def sample(self, seed: Seed = None) -> Sample:
        """The inputs and outputs of every replication that `run` would make with this seed."""
        return rounds.sample(self, seed)

    def _replace(self, facet: str, value: Any) -> Experiment:
        """A copy that differs in one facet, and takes nothing else from whoever made the value."""
        if facet == "inputs":
            value = as_inputs(value, self.inputs)
        elif facet == "arguments":
            value = frozenset(require.names(value))
        elif not isinstance(value, _TYPES[facet]):
            raise DefinitionError(
                f"Its {facet}() method must return an edit of experiment.{facet}, not a "
                f"{type(value).__name__}."
            )
        new = object.__new__(Experiment)
        vars(new).update({name: getattr(self, name) for name in (*FACETS, "steps", "_parent")})
        vars(new).update({facet: value, "_crude": self._crude})
        return new

    def _step(self, step: Step) -> Experiment:
        facet = step.kind.facet
        if not self._crude._reruns and step.kind.lane != "Statistics":
            raise DefinitionError(
                f"It changes the {facet}, so the simulator would have to run again, and this "
                "experiment is a table of its replications. Techniques within AI and EI apply: "
                "controls, poststrata, conditioning and indirect estimation."
            )
        new = self._replace(facet, getattr(step.transformation, facet)(self))
        vars(new).update(steps=(*self.steps, step), _parent=self)
        conflicts.check(new)
        return new

    def _after(self, step: Step) -> Experiment:
        try:
            return self._step(step)
        except DefinitionError as error:
            earlier = self._blame(step)
            verdict = f"cannot follow {earlier}" if earlier else "cannot be applied"
            raise CompositionError(f"{step.name} ({step.kind}) {verdict}. {error}") from None

    def _blame(self, step: Step) -> str | None:
        """The latest earlier technique without which the step would be accepted."""
        techniques = [list(steps) for _, steps in groupby(self.steps, lambda each: each.name)]
        own = techniques.pop() if techniques and techniques[-1][0].name == step.name else []
        for index in reversed(range(len(techniques))):
            others = [
                each for kept in techniques[:index] + techniques[index + 1 :] for each in kept
            ]
            if self._accepts([*others, *own, step]):
                return techniques[index][0].name
        if techniques and self._accepts([*own, step]):
            return title(self.steps[: len(self.steps) - len(own)])
        return None

    def _accepts(self, steps: Iterable[Step]) -> bool:
        experiment = self._crude
        try:
            for step in steps:
                experiment = experiment._step(step)
        except DefinitionError:
            return False
        return True

    @cached_property
    def _crude(self) -> Experiment:
        return self

    def _lineage(self) -> Sequence[Experiment]:
        found = [self]
        while found[-1]._parent is not None:
            found.append(found[-1]._parent)
        return found[::-1]

    @cached_property
    def _leaders(self) -> dict[str, str]:
        return self.dependence._leaders({name: x._positions for name, x in self.inputs.items()})

    @cached_property
    def _columns(self) -> Columns:
        return Columns(self)

    @cached_property
    def _cells(self) -> Cells:
        return cells(self.plan, self._leaders)

    @cached_property
    def _wiring(self) -> Wiring:
        return Wiring(self.inputs, self.dependence, self.outputs._behind(self._columns.refs))

    def _definition(self, lane: str) -> list[Notation]:
        return definition(self, lane)

    def __eq__(self, other: object) -> bool:
        """Experiments are equal when their facets are, and their crude inputs, which define θ."""
        if not isinstance(other, Experiment):
            return NotImplemented
        same = all(getattr(self, facet) == getattr(other, facet) for facet in FACETS)
        return same and self._crude.inputs == other._crude.inputs

    def __hash__(self) -> int:
        return hash((self.inputs, self.plan))

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise FrozenInstanceError

    def __delattr__(self, name: str) -> NoReturn:
        raise FrozenInstanceError

    def __repr__(self) -> str:
        steps = f" after {text.literal(title(self.steps))}" if self.steps else ""
        return f"<Experiment with inputs {list(self.inputs)}{steps}>"


def as_statistics(given: Any) -> Statistics:
    if not isinstance(given, Mapping) or not given:
        raise DefinitionError(
            'statistics must be a mapping from names to statistics, such as {"y": vr.Mean("y")}.'
        )
    statistics = Statistics()
    for name, statistic in given.items():
        statistics = statistics.define(name, statistic)
    return statistics
