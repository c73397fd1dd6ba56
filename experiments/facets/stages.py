"""Outputs, Y = g(X): the model and whatever is computed from it. EA replaces this facet."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.facets.functions import Function, Numbers, Parameter, Ref
from vrtkit.experiments.facets.model import Model, qualified
from vrtkit.experiments.facets.places import paired
from vrtkit.experiments.facets.rotations import Rotation
from vrtkit.experiments.facets.tiers import StandIn
from vrtkit.experiments.laws.base import Law
from vrtkit.taxonomy.errors import DefinitionError, unknown_name


@frozen
class Formula:
    """An output computed from inputs and earlier outputs. `tried` gives a few of its values."""

    name: str
    function: Function
    tried: Callable[[], Array] = field(eq=False, repr=False)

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


@frozen
class Rerun:
    """An output for which g is run again, up to `runs` times, at other scores of some `inputs`.

    `outputs` are what it reads of each run: a variable, and its element if it is an array.
    """

    name: str
    function: Callable[..., Any] = field(hash=False)
    inputs: tuple[str, ...]
    outputs: tuple[tuple[Ref, int | None], ...]
    runs: int

    @property
    def reads(self) -> tuple[Ref, ...]:
        return (*(ref for ref, _ in self.outputs), *map(Ref, self.inputs))

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)


Stage = Model | Formula | LogRatio | Rerun


@frozen(slots=False)
class Stages:
    """g, as stages that run only when something reads them.

    Where an input is `redirected`, the models and all later functions get the output of its name.
    """

    inputs: tuple[str, ...]
    stages: tuple[Stage, ...]
    rotations: FrozenMap[str, Rotation] = FrozenMap()
    stand_ins: FrozenMap[str, StandIn] = FrozenMap()
    redirected: frozenset[str] = frozenset()

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of every output."""
        return tuple(dict.fromkeys(name for stage in self.stages for name in stage.names))

    def tried(self, ref: Ref) -> Array:
        """A few values of an output."""
        stage = self.stages[ref.stage or 0]
        if isinstance(stage, Model):
            return dict(zip(stage.names, stage.trial.outputs.values(), strict=True))[ref.name]
        return stage.tried() if isinstance(stage, Formula) else np.zeros(1)

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The outputs that are arrays. A formula is tried only if it reads or replaces one."""
        found: dict[Ref, tuple[int, ...]] = {}
        for index, stage in enumerate(self.stages):
            if isinstance(stage, Model):
                tried = zip(stage.names, stage.trial.outputs.values(), strict=True)
                found |= {Ref(name, index): y.shape[1:] for name, y in tried if y.ndim > 1}
            elif isinstance(stage, Formula) and any(
                ref in stage.reads or ref.name == stage.name for ref in found
            ):
                found[Ref(stage.name, index)] = stage.tried().shape[1:]
        return {ref.name: own for ref, own in found.items() if own and self.output(ref.name) == ref}

    def followed_by(self, stage: Stage) -> Stages:
        return evolve(self, stages=(*self.stages, stage))

    def redirecting(self, inputs: Collection[str]) -> Stages:
        """All that does not go into making those outputs reads them, though they come later."""
        new = {Ref(name): self.output(name) for name in inputs}
        making = {ref.stage for ref in self.upstream(new.values())}

        def repointed(stage: Stage) -> Stage:
            if not isinstance(stage, Model | Formula):
                return stage
            own = (evolve(p, ref=new.get(p.ref, p.ref)) for p in stage.function.parameters)
            return evolve(stage, function=evolve(stage.function, parameters=tuple(own)))

        stages = tuple(x if i in making else repointed(x) for i, x in enumerate(self.stages))
        return evolve(self, stages=stages, redirected=self.redirected.union(inputs))

    @property
    def models(self) -> list[Model]:
        return [stage for stage in self.stages if isinstance(stage, Model)]

    def system_of(self, name: str) -> str:
        systems = [model.system for model in self.models]
        return max((s for s in systems if name.startswith(s + ".")), key=len, default="")

    @cached_property
    def partners(self) -> dict[str, str]:
        programs = [model for model in self.models if model.places]
        names = paired([model.places for model in programs])
        return {
            stream: own[place.name]
            for model, own in zip(programs, names, strict=True)
            for stream, place in model.by_stream.items()
        }

    @property
    def spare(self) -> set[str]:
        """The streams that programs have for seeds and late places. They are nothing to study."""
        return {model.streams[-1] for model in self.models if model.function.scope}

    def local(self, name: str) -> str:
        """The name without its system's. A program's place goes by that of its first partner."""
        if name in self.partners:
            return self.partners[name]
        system = self.system_of(name)
        return name.removeprefix(system + ".") if system else name

    def vectorized(self, system: str) -> bool:
        models = [model for model in self.models if model.system == system] or self.models
        return models[0].function.vectorized

    def matches(self, name: str, pool: Collection[str], what: str) -> tuple[str, ...]:
        """The name itself if it is in the pool, or else its namesake in each system."""
        if name in pool:
            return (name,)
        found = [qualified(model.system, name) for model in self.models]
        if own := next((self.partners[each] for each in found if each in self.partners), None):
            found = [each for each, partner in self.partners.items() if partner == own]
        elif name in self.partners.values():
            found = [each for each, partner in self.partners.items() if partner == name]
        if not any(each in pool for each in found):
            raise unknown_name(what, name, [*pool, *map(self.local, pool)])
        return tuple(each for each in found if each in pool)

    def only(self, name: str, pool: Collection[str], what: str) -> str:
        """As `matches`, for knowledge that may hold of one system and not of another."""
        found = self.matches(name, pool, what)
        if len(found) > 1:
            raise DefinitionError(
                f"{name!r} is in several systems, and what is known of one may not hold of "
                f"another. Name the one you mean: {' or '.join(map(repr, found))}."
            )
        return found[0]

    def output(self, name: str) -> Ref:
        """The latest output of that name, or else the input: how statistics read a name."""
        for index in reversed(range(len(self.stages))):
            if name in self.stages[index].names:
                return Ref(name, index)
        if name not in self.inputs:
            raise unknown_name("output or input", name, (*self.names, *self.inputs))
        return Ref(name)

    def variable(self, name: str) -> Ref:
        """The input of that name, or else the latest output: how functions read a name."""
        drawn = name in self.inputs and name not in self.redirected
        return Ref(name) if drawn else self.output(name)

    def bind(self, function: Callable[..., Any], system: str) -> Function:
        pool, bound = (*self.inputs, *self.names), []
        for parameter in require.signature(function, f"The function {function!r}"):
            if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
                continue
            own = qualified(system, parameter.name)
            name = own if own in pool else parameter.name
            if name in pool or parameter.default is parameter.empty:
                positional = parameter.kind is parameter.POSITIONAL_ONLY
                bound.append(Parameter(parameter.name, self.variable(name), positional))
        return self.function(function, tuple(bound), system)

    def function(
        self, function: Callable[..., Any], parameters: tuple[Parameter, ...], system: str
    ) -> Function:
        series = any(self.is_series(self.plain(parameter.ref)) for parameter in parameters)
        return Function(function, parameters, self.vectorized(system) and not series, series)

    @cached_property
    def streams(self) -> dict[str, int]:
        """Each stream, and the stage that draws from it."""
        stages = enumerate(self.stages)
        return {
            name: i for i, stage in stages if isinstance(stage, Model) for name in stage.streams
        }

    def plain(self, ref: Ref) -> Ref:
        """The variable, unless it is a stream."""
        if ref.stage is None and ref.name in self.streams:
            raise DefinitionError(
                f"{ref.name!r} is a stream, which only the model can read. Have the model return "
                "what is needed of its draws, as an output."
            )
        return ref

    def is_series(self, ref: Ref) -> bool:
        stage = None if ref.stage is None else self.stages[ref.stage]
        if isinstance(stage, Model):
            return ref.name in stage.series
        return isinstance(stage, Formula) and stage.function.elementwise

    def lead(self, refs: Sequence[Ref], name: str | None) -> Ref:
        """The series whose clock cuts these variables: their system's first, or the one named."""
        system = self.system_of(self.behind(refs)[0] if self.behind(refs) else refs[0].name)
        model = next(model for model in self.models if model.system == system)
        found = [each for each in model.series if name in (None, self.local(each))]
        if not found:
            raise unknown_name("series (vr.Tally or vr.TimeWeighted)", name or "", model.series)
        return Ref(found[0], self.stages.index(model))

    def upstream(self, refs: Iterable[Ref]) -> Iterator[Ref]:
        """Every read that it takes to compute these variables, given that a stage runs once."""
        waiting, seen = list(refs), set()
        while waiting:
            if isinstance(ref := waiting.pop(), Numbers):
                continue
            yield ref
            if ref.stage is None and ref.name in self.streams:
                # Which draws are taken depends on all that the model reads.
                waiting.append(Ref("", self.streams[ref.name]))
            elif ref.stage is not None and ref.stage not in seen:
                seen.add(ref.stage)
                waiting += self.stages[ref.stage].reads

    def stages_behind(self, refs: Iterable[Ref]) -> list[Stage]:
        """The stages that must run to compute these variables."""
        run = {ref.stage for ref in self.upstream(refs)}
        return [stage for index, stage in enumerate(self.stages) if index in run]

    def models_behind(self, refs: Iterable[Ref]) -> list[Model]:
        return [stage for stage in self.stages_behind(refs) if isinstance(stage, Model)]

    def reruns_behind(self, refs: Iterable[Ref]) -> list[Rerun]:
        if not any(isinstance(stage, Rerun) for stage in self.stages):
            return []
        return [stage for stage in self.stages_behind(refs) if isinstance(stage, Rerun)]

    @cached_property
    def numbers(self) -> list[Numbers]:
        """What any stage reads of the uniforms."""
        return [ref for stage in self.stages for ref in stage.reads if isinstance(ref, Numbers)]

    def behind(self, refs: Iterable[Ref]) -> tuple[str, ...]:
        """The inputs that these variables depend on."""
        found = {ref.name for ref in self.upstream(refs) if ref.stage is None}
        return tuple(name for name in self.inputs if name in found)
