"""The user's model, and what a short trial of it shows."""

from __future__ import annotations

import inspect
import pickle
import random
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from vrtkit.experiments.frozen import Array
from vrtkit.experiments.functions import Function, Parameter, Ref, Rows, signature
from vrtkit.experiments.inputs import Input
from vrtkit.experiments.laws.recorded import Trace
from vrtkit.experiments.notices import Notice
from vrtkit.experiments.sampling.seeds import Seeds, arrange
from vrtkit.taxonomy.errors import ModelError, unknown_name


class Trial:
    """A few crude replications, run at most once, to learn the model's outputs and habits."""

    def __init__(self, function: Function, inputs: Mapping[str, Input]) -> None:
        self._function, self._inputs = function, inputs
        sizes = {n for given in inputs.values() for n in given.shape}
        # A count that no axis shares, so that reducing along the wrong axis shows.
        count = next(n for n in range(31, 31 + len(sizes) + 1) if n not in sizes)
        if not function.vectorized or sum(x._positions for x in inputs.values()) > 100_000:
            count = 2
        for given in inputs.values():
            if isinstance(given._law, Trace):
                count = min(count, given._law.values.size // given._positions)
        self._count = count

    def _draw(self, ref: Ref) -> Array:
        given = self._inputs[ref.name]
        if isinstance(given._law, Trace):
            return arrange(given._law.read(np.arange(self._count), given._positions), given)
        u = Seeds(0).uniforms(ref.name, given._positions, 0, self._count)
        return arrange(given._law.inverter(self._count, given._positions)(u), given)

    def _run(self, order: slice) -> dict[str, Array]:
        def draw(ref: Ref) -> Array:
            return self._draw(ref)[order].copy()

        numbers = np.arange(self._count)[order]
        arguments = list(map(draw, self._function.reads))
        return self._function.evaluate(arguments, len(numbers), Rows(0, lambda: numbers, draw))

    @cached_property
    def outputs(self) -> dict[str, Array]:
        found = self._run(slice(None))
        if not found:
            raise ModelError(f"The function {self._function.describe()} returned no outputs.")
        return found

    def _repeats(self, order: slice) -> bool:
        again = self._run(order)
        return again.keys() == self.outputs.keys() and all(
            _alike(again[name], values[order]) for name, values in self.outputs.items()
        )

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        name, generators = self._function.describe(), _generators(self._function.function)
        before = _states(generators)
        # Some of the rows, backwards, so that neither their order nor their company may count.
        separate = self._repeats(slice(None, self._count // 2 if self._count > 2 else None, -1))
        if before != _states(generators) or not (separate or self._repeats(slice(None))):
            text = (
                f"{name} draws from a random generator of its own, or keeps state between calls. "
                "Techniques and seeds cannot reach those draws; declare them as inputs."
            )
            return (Notice(text),)
        if not separate:
            text = (
                f"The outputs of {name} depend on its other rows: it mixes replications, or "
                "seeds a generator of its own, which techniques and seeds cannot reach. Work along "
                "axis=1, and declare every draw as an input."
            )
            return (Notice(text, doubt=True),)
        return ()


def _alike(a: Array, b: Array) -> bool:
    """Equal up to the rounding that another order of summation brings."""
    if a.shape != b.shape:
        return False
    finite = b[np.isfinite(b)].astype(float)
    noise = (1e-4 if b.dtype == np.float32 else 1e-9) * np.ptp(finite) if finite.size else 0
    return bool(
        np.allclose(a, b, rtol=1e-6 if b.dtype == np.float32 else 1e-12, atol=noise, equal_nan=True)
    )


def _generators(function: Any) -> list[Any]:
    """The global random generators, and those that the function holds or names."""
    held = [*getattr(function, "args", ()), *getattr(function, "keywords", {}).values()]
    inner = getattr(function, "func", function)
    held += getattr(getattr(inner, "__self__", inner), "__dict__", {}).values()
    if inspect.isfunction(inner) or inspect.ismethod(inner):
        with suppress(ValueError):
            reached = inspect.getclosurevars(inner)
            held += [*reached.nonlocals.values(), *reached.globals.values()]
        held += inner.__defaults__ or ()
    kinds = (np.random.Generator, np.random.RandomState, random.Random)
    found = [each for each in held if isinstance(each, kinds)]
    return [random, np.random, *(x for x in found if not isinstance(x, random.SystemRandom))]


def _states(generators: list[Any]) -> list[Any]:
    def state(generator: Any) -> Any:
        if isinstance(generator, np.random.Generator):
            return pickle.dumps(generator.bit_generator.state)
        return pickle.dumps((getattr(generator, "get_state", None) or generator.getstate)())

    return list(map(state, generators))


@frozen
class Model:
    """The stage of g that is the user's model. Among several, `system` prefixes its names."""

    function: Function
    trial: Trial = field(eq=False, repr=False)
    system: str = ""

    @classmethod
    def bind(cls, function: Any, inputs: Mapping[str, Input], vectorized: bool) -> Model:
        """Match the function's parameters to the inputs by name."""
        bound: dict[str, Parameter] = {}
        for parameter in signature(function, "outputs"):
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
        wrapped = Function(function, tuple(bound.values()), vectorized)
        return cls(wrapped, Trial(wrapped, inputs))

    @property
    def reads(self) -> tuple[Ref, ...]:
        return self.function.reads

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(qualified(self.system, name) for name in self.trial.outputs)

    def within(self, system: str) -> Model:
        parameters = tuple(
            evolve(parameter, ref=Ref(qualified(system, parameter.ref.name)))
            for parameter in self.function.parameters
        )
        function = evolve(self.function, parameters=parameters)
        return Model(function, self.trial, qualified(system, self.system))

    def describe(self) -> str:
        return f"{', '.join(self.names)} = {self.function.describe()}"


def qualified(system: str, name: str) -> str:
    return f"{system}.{name}" if system and name else system or name
