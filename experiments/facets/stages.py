"""Outputs, Y = g(X): the model and whatever is computed from it. EA replaces this facet."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap, array_field
from vrtkit.experiments.facets.functions import Function, Parameter, Ref, signature
from vrtkit.experiments.facets.model import Model, qualified
from vrtkit.experiments.laws.base import Law
from vrtkit.taxonomy.errors import DefinitionError, unknown_name


@frozen
class Formula:
    """An output computed from inputs and earlier outputs."""

    name: str
    function: Function

    @property
    def reads(self) -> tuple[Ref, ...]:
        return self.function.reads

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)


@frozen
class LogRatio:
    """log f(X) − log g(X) for one input.

    g is whatever law the input has when the experiment runs, so a later DR leaves this right.
    """

    name: str
    input: str
    target: Law
    zero_outside: bool = False

    @property
    def reads(self) -> tuple[Ref, ...]:
        return (Ref(self.input),)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)


def ratio_name(input: str, scenario: str | None = None) -> str:
    """What an input's LogRatio is called."""
    return f"log ratio of {input}" + ("" if scenario is None else f" in {scenario}")


Stage = Model | Formula | LogRatio


@frozen
class Rotation:
    label: str
    matrix: Array = array_field()


@frozen(slots=False)
class Outputs:
    """g, as stages that run only when something reads them. Each method returns an edited copy."""

    _inputs: tuple[str, ...]
    _stages: tuple[Stage, ...]
    _rotations: FrozenMap[str, Rotation] = FrozenMap()

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every output."""
        return tuple(dict.fromkeys(name for stage in self._stages for name in stage.names))

    def define(
        self, name: str, function: Callable[..., Any], *, reads: Iterable[str] | None = None
    ) -> Outputs:
        """Add an output, or redefine one, as a function of inputs and earlier outputs.

        Its parameters name them, unless `reads` lists them in order.
        """
        system = self._system_of(require.name(name))
        if reads is None:
            return self._with(Formula(name, self._bind(function, system)))
        given = tuple(Parameter(n, self._variable(n), True) for n in require.names(reads))
        return self._with(Formula(name, self._function(function, given, system)))

    def rotate(self, input: str, matrix: Any, *, label: str = "a rotation") -> Outputs:
        """Pass the normal scores of an array input's uniforms through an orthogonal matrix.

        The input keeps its law, but its leading uniforms now steer the directions in the matrix's
        first columns. A second rotation of the same input takes the place of the first.
        """
        matrix = np.asarray(matrix, dtype=float)
        square = matrix.ndim == 2 and len(matrix) == matrix.shape[1]
        if not square or not np.allclose(matrix.T @ matrix, np.eye(len(matrix)), 0, 1e-8):
            raise DefinitionError(
                f"The matrix for {input!r} is not orthogonal, so it would change the input's law."
            )
        return evolve(self, rotations=self._rotations | {input: Rotation(label, matrix)})

    def _with(self, stage: Stage) -> Outputs:
        return evolve(self, stages=(*self._stages, stage))

    @property
    def _models(self) -> list[Model]:
        return [stage for stage in self._stages if isinstance(stage, Model)]

    def _system_of(self, name: str) -> str:
        systems = [model.system for model in self._models]
        return max((s for s in systems if name.startswith(s + ".")), key=len, default="")

    def _local(self, name: str) -> str:
        """The name without its system's."""
        system = self._system_of(name)
        return name.removeprefix(system + ".") if system else name

    def _vectorized(self, system: str) -> bool:
        models = [model for model in self._models if model.system == system] or self._models
        return models[0].function.vectorized

    def _matches(self, name: str, pool: Collection[str], what: str) -> tuple[str, ...]:
        """The name itself if it is in the pool, or else its namesake in each system."""
        if name in pool:
            return (name,)
        found = [qualified(model.system, name) for model in self._models]
        if not any(each in pool for each in found):
            raise unknown_name(what, name, [*pool, *map(self._local, pool)])
        return tuple(each for each in found if each in pool)

    def _only(self, name: str, pool: Collection[str], what: str) -> str:
        """As `_matches`, for knowledge that may hold of one system and not of another."""
        found = self._matches(name, pool, what)
        if len(found) > 1:
            raise DefinitionError(
                f"{name!r} is in several systems, and what is known of one may not hold of "
                f"another. Name the one you mean: {' or '.join(map(repr, found))}."
            )
        return found[0]

    def _output(self, name: str) -> Ref:
        """The latest output of that name, or else the input: how statistics read a name."""
        for index in reversed(range(len(self._stages))):
            if name in self._stages[index].names:
                return Ref(name, index)
        if name not in self._inputs:
            raise unknown_name("output or input", name, (*self.names, *self._inputs))
        return Ref(name)

    def _variable(self, name: str) -> Ref:
        """The input of that name, or else the latest output: how functions read a name."""
        return Ref(name) if name in self._inputs else self._output(name)

    def _bind(self, function: Callable[..., Any], system: str) -> Function:
        pool, bound = (*self._inputs, *self.names), []
        for parameter in signature(function, f"The function {function!r}"):
            if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
                continue
            own = qualified(system, parameter.name)
            name = own if own in pool else parameter.name
            if name in pool or parameter.default is parameter.empty:
                positional = parameter.kind is parameter.POSITIONAL_ONLY
                bound.append(Parameter(parameter.name, self._variable(name), positional))
        return self._function(function, tuple(bound), system)

    def _function(
        self, function: Callable[..., Any], parameters: tuple[Parameter, ...], system: str
    ) -> Function:
        series = any(self._is_series(self._plain(parameter.ref)) for parameter in parameters)
        return Function(function, parameters, self._vectorized(system) and not series, series)

    @cached_property
    def _streams(self) -> dict[str, int]:
        """Each stream, and the stage that draws from it."""
        stages = enumerate(self._stages)
        return {
            name: i for i, stage in stages if isinstance(stage, Model) for name in stage.streams
        }

    def _plain(self, ref: Ref) -> Ref:
        """The variable, unless it is a stream."""
        if ref.stage is None and ref.name in self._streams:
            raise DefinitionError(
                f"{ref.name!r} is a stream, which only the model can read. Have the model return "
                "what is needed of its draws, as an output."
            )
        return ref

    def _is_series(self, ref: Ref) -> bool:
        stage = None if ref.stage is None else self._stages[ref.stage]
        if isinstance(stage, Model):
            return ref.name in stage.series
        return isinstance(stage, Formula) and stage.function.elementwise

    def _lead(self, refs: Sequence[Ref], name: str | None) -> Ref:
        """The series whose clock cuts these variables: their system's first, or the one named."""
        system = self._system_of(self._behind(refs)[0] if self._behind(refs) else refs[0].name)
        model = next(model for model in self._models if model.system == system)
        found = [each for each in model.series if name in (None, self._local(each))]
        if not found:
            raise unknown_name("series (vr.Tally or vr.TimeWeighted)", name or "", model.series)
        return Ref(found[0], self._stages.index(model))

    def _upstream(self, refs: Iterable[Ref]) -> Iterator[Ref]:
        """Every read that it takes to compute these variables, given that a stage runs once."""
        waiting, seen = list(refs), set()
        while waiting:
            ref = waiting.pop()
            yield ref
            if ref.stage is None and ref.name in self._streams:
                # Which draws are taken depends on all that the model reads.
                waiting.append(Ref("", self._streams[ref.name]))
            elif ref.stage is not None and ref.stage not in seen:
                seen.add(ref.stage)
                waiting += self._stages[ref.stage].reads

    def _models_behind(self, refs: Iterable[Ref]) -> list[Model]:
        """The models that must run to compute these variables."""
        run = {ref.stage for ref in self._upstream(refs)}
        return [s for index, s in enumerate(self._stages) if index in run and isinstance(s, Model)]

    def _behind(self, refs: Iterable[Ref]) -> tuple[str, ...]:
        """The inputs that these variables depend on."""
        found = {ref.name for ref in self._upstream(refs) if ref.stage is None}
        return tuple(name for name in self._inputs if name in found)
