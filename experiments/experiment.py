"""A simulation experiment: an immutable value with six facets, and the steps that made it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Any, NoReturn, Self

from attrs import evolve
from attrs.exceptions import FrozenInstanceError

from vrtkit.experiments import execution
from vrtkit.experiments.basics import text
from vrtkit.experiments.declared.precision import Precision, as_size
from vrtkit.experiments.declared.statistics import Statistic
from vrtkit.experiments.definitions import definition
from vrtkit.experiments.editing import declaring
from vrtkit.experiments.editing.correlations import Correlate, recorrelated, stated
from vrtkit.experiments.editing.unwrapping import facets_of, value_of
from vrtkit.experiments.editing.view import View
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.model import Model
from vrtkit.experiments.facets.normal_form import NormalForm
from vrtkit.experiments.facets.rules.effects import reach
from vrtkit.experiments.facets.stages import Stages
from vrtkit.experiments.facets.ties import Ties
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.sampling.sample import Sample
from vrtkit.experiments.sampling.seeds import Seed
from vrtkit.experiments.sampling.trial import Trial
from vrtkit.taxonomy.composition import Step, title
from vrtkit.taxonomy.errors import CompositionError, DefinitionError, ModelError
from vrtkit.taxonomy.kinds import TransformationClass
from vrtkit.taxonomy.notation import Notation


class Experiment(View):
    """Inputs X ~ F, outputs Y = g(X; R) and statistics Z = h(Y).

    `inputs` maps names to distributions, Inputs, Conditionals or fixed numbers, and may hold those
    of a `vr.joint`. `outputs` is the model: its parameters name inputs, and it returns a mapping of
    arrays, or one array, which is named "y". It gets many replications at once, one in each row,
    unless `vectorized` is False. `plan` is the most replications to use, or a Precision.
    `statistics` defaults to the mean of every output.

    The facets are `inputs`, `dependence`, `outputs`, `plan`, `statistics` and `arguments`.

    >>> import numpy as np
    >>> from scipy import stats
    >>> crude = Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan=10_000)
    >>> round(crude.run(seed=1)["y"].value, 1)
    1.7
    """

    _parent: Experiment | None  # the experiment before the last step
    _origin: Experiment | None

    def __init__(
        self,
        inputs: Mapping[str, Any],
        outputs: Callable[..., Any],
        plan: int | float | Precision,
        statistics: Mapping[str, Statistic] | None = None,
        *,
        vectorized: bool = True,
    ) -> None:
        declared, joints = declaring.declared(inputs)
        model = Model.bind(outputs, declared, bool(vectorized), partial(Trial, joints=joints))
        asked = None if statistics is None else as_statistics(statistics)
        stages, size = Stages(tuple(declared), (model,)), as_size(plan)
        facets = Facets(declared, stages, Allocation(size), asked, Ties(joints=joints))
        _start(self, facets, asked is not None)

    @property
    def crude(self) -> Experiment:
        """The experiment before any step, which defines θ."""
        return self._origin or self

    @property
    def classes(self) -> tuple[TransformationClass, ...]:
        """The class of each step that made it, in order."""
        return tuple(step.kind for step in self.steps)

    def run(
        self,
        seed: Seed = None,
        *,
        workers: int = 1,
        executor: Any = None,
        progress: bool | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        on_failure: str = "stop",
    ) -> Result:
        """Estimate every statistic. The result's warnings are also issued as VRTWarnings.

        `workers` (-1 for every core) are threads for a vectorised model, and processes for any
        other. `executor` is a `concurrent.futures` executor or a Dask client. A long run shows its
        `progress` in a terminal or notebook. It is saved as it goes to `checkpoint`, and resumes
        from there. None of these changes a bit of the result, provided that a model in threads
        writes to nothing that outlives its call; the result warns if it is seen to.

        A replication fails if the model raises, or gives NaN or infinity where a statistic needs a
        number. That stops the run, unless `on_failure` is "count". Then each estimate is given that
        its system does not fail, and the result's `failures` tells of the rest.
        """
        experiment = execution.tolerating(self, on_failure)
        with execution.driving(workers, executor, progress, checkpoint) as driver:
            result = execution.run(experiment, seed, driver)
        return execution.announced(result)

    def sample(self, seed: Seed = None) -> Sample:
        """The inputs and outputs of every replication that `run` would make with this seed."""
        return execution.sample(self, seed)

    def _with(self, facets: Facets) -> Self:
        new: Any = object.__new__(Experiment)
        vars(new).update(_facets=facets, steps=self.steps, _parent=self._parent, _origin=self.crude)
        return new

    def _step(self, step: Step) -> Experiment:
        facet = step.kind.facet
        if not self._facets.reruns and step.kind.lane != "Statistics":
            raise DefinitionError(
                f"It changes the {facet}, so the simulator would have to run again, and this "
                "experiment is a table of its replications. Techniques within AI and EI apply: "
                "controls, poststrata, conditioning and indirect estimation."
            )
        value = value_of(self, facet, getattr(step.transformation, facet)(self))
        after = self._facets.replace(**{facet: value})
        reaches = (*after.reaches, reach(step.name, self._facets, after))
        new = self._with(evolve(after, reaches=reaches))
        vars(new).update(steps=(*self.steps, step), _parent=self)
        execution.check(facets_of(new))
        if moved := recorrelated(self._facets, after):
            return new._step(Step(Correlate(moved), (), step.name, step.label))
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
        techniques = [
            list(steps) for _, steps in groupby(stated(self.steps), lambda each: each.name)
        ]
        own = techniques.pop() if techniques and techniques[-1][0].name == step.name else []
        for index in reversed(range(len(techniques))):
            others = [
                each for kept in techniques[:index] + techniques[index + 1 :] for each in kept
            ]
            if self._accepts([*others, *own, step]):
                return techniques[index][0].name
        if techniques and self._accepts([*own, step]):
            return title([each for steps in techniques for each in steps])
        return None

    def _accepts(self, steps: Iterable[Step]) -> bool:
        experiment = self.crude
        try:
            for step in steps:
                experiment = experiment._step(step)
        except DefinitionError:
            return False
        return True

    def _lineage(self) -> Sequence[Experiment]:
        return [*self._parent._lineage(), self] if self._parent else [self]

    def _definition(self, lane: str) -> list[Notation]:
        return definition(self._facets, lane)

    def __eq__(self, other: object) -> bool:
        """Experiments are equal when their facets are, and their crude inputs, which define θ."""
        if not isinstance(other, Experiment):
            return NotImplemented
        a, b = self._facets, facets_of(other)
        same = all(getattr(a, kind.facet) == getattr(b, kind.facet) for kind in TransformationClass)
        return same and a.steady == b.steady and a.crude.inputs == b.crude.inputs

    def __hash__(self) -> int:
        return hash((self.inputs, self.plan))

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise FrozenInstanceError

    def __delattr__(self, name: str) -> NoReturn:
        raise FrozenInstanceError

    def __repr__(self) -> str:
        steps = f" after {text.literal(title(self.steps))}" if self.steps else ""
        programs = [model for model in self._facets.outputs.models if model.function.scope]
        if not programs:
            return f"<Experiment with inputs {list(self.inputs)}{steps}>"
        rows = [
            [name, place.law, f"{place.count:,.2f}".rstrip("0").rstrip(".")]
            for model in programs
            for name, place in model.by_stream.items()
        ]
        heading = f"Experiment on {', '.join(model.function.name for model in programs)}{steps}"
        return text.Table(heading, ["place", "law", "mean count"], rows, left=2).text()


def from_facets(facets: Facets, *, tried: bool = True) -> Experiment:
    """A crude experiment. Unless it is to be `tried`, its model is not run yet."""
    _start(experiment := object.__new__(Experiment), facets, tried)
    return experiment


def _start(experiment: Experiment, facets: Facets, tried: bool) -> None:
    vars(experiment).update(_facets=facets, steps=(), _parent=None, _origin=None)
    limits.check_traces(facets)
    if tried or facets.plan.size == 1:
        # Misspelt outputs show now. A model that fails does so when it is run, as one expects.
        with suppress(ModelError):
            execution.check(facets)


def as_statistics(given: Any) -> NormalForm:
    if not isinstance(given, Mapping) or not given:
        raise DefinitionError(
            'statistics must be a mapping from names to statistics, such as {"y": vr.Mean("y")}.'
        )
    statistics = NormalForm()
    for name, statistic in given.items():
        statistics = statistics.defining(name, statistic)
    return statistics
