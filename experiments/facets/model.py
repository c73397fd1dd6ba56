"""The user's model, as a stage of g."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Protocol

from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.facets.functions import Function, Parameter, Ref
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.facets.places import Place
from vrtkit.taxonomy.errors import unknown_name


class Tried(Protocol):
    """What only a run of the model can show. The sampling layer finds it out, when first asked."""

    @property
    def outputs(self) -> Mapping[str, Array]: ...

    @property
    def length(self) -> int:
        """The draws from streams and the observations in series that one replication had."""

    @property
    def notices(self) -> tuple[Notice, ...]: ...

    @property
    def noisy(self) -> bool:
        """Whether it is known to have valid draws that no seed repeats."""


@frozen(slots=False)
class Model:
    """The stage of g that is the user's model. Among several, `system` prefixes its names.

    A captured program has `places`: one for each of its streams but the last, which is spare.
    """

    function: Function
    trial: Tried = field(eq=False, repr=False)
    streams: tuple[str, ...]
    system: str = ""
    places: tuple[Place, ...] = field(default=(), eq=False, repr=False)

    @classmethod
    def bind(
        cls,
        function: Any,
        inputs: Mapping[str, Marginal],
        vectorized: bool,
        trial: Callable[[Function, Mapping[str, Marginal]], Tried],
    ) -> Model:
        """Match the function's parameters to the inputs by name."""
        bound: dict[str, Parameter] = {}
        for parameter in require.signature(function, "outputs"):
            name, required = parameter.name, parameter.default is parameter.empty
            positional = parameter.kind is parameter.POSITIONAL_ONLY
            if positional and required and len(inputs) == 1:
                name = next(iter(inputs))
            if parameter.kind is parameter.VAR_KEYWORD:
                bound = {each: Parameter(each, Ref(each)) for each in inputs} | bound
            elif parameter.kind is parameter.VAR_POSITIONAL and not bound:
                bound = {each: Parameter(each, Ref(each), positional=True) for each in inputs}
            elif name in inputs:
                bound[name] = Parameter(name, Ref(name), positional)
            elif required and parameter.kind is not parameter.VAR_POSITIONAL:
                raise unknown_name("input", name, inputs)
        streams = tuple(name for name, given in inputs.items() if given.stream)
        wrapped = Function(function, tuple(bound.values()), vectorized and not streams)
        return cls(wrapped, trial(wrapped, inputs), streams)

    @property
    def reads(self) -> tuple[Ref, ...]:
        return self.function.reads

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(qualified(self.system, name) for name in self.trial.outputs)

    @property
    def series(self) -> tuple[str, ...]:
        """The outputs that are series."""
        found = self.trial.outputs.items()
        return tuple(qualified(self.system, name) for name, y in found if y.dtype == object)

    @property
    def by_stream(self) -> dict[str, Place]:
        return dict(zip(self.streams, self.places, strict=False))

    def within(self, system: str) -> Model:
        parameters = tuple(
            evolve(parameter, ref=Ref(qualified(system, parameter.ref.name)))
            for parameter in self.function.parameters
        )
        function = evolve(self.function, parameters=parameters)
        streams = tuple(qualified(system, name) for name in self.streams)
        return Model(function, self.trial, streams, qualified(system, self.system), self.places)


def qualified(system: str, name: str) -> str:
    return f"{system}.{name}" if system and name else system or name
