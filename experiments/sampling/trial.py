"""What a short trial of the user's model shows: its outputs, and its bad habits."""

from __future__ import annotations

import inspect
import pickle
import random
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from types import CodeType
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.declared.series import Series
from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.recorded import Recorded
from vrtkit.experiments.sampling.calls import Call
from vrtkit.experiments.sampling.cursors import STREAM_VARIATES, Cursor, Path, Supply, elementwise
from vrtkit.experiments.sampling.seeds import TRIAL, Seeds, arrange
from vrtkit.taxonomy.errors import ModelError

_LONG = 10_000  # the draws and observations past which a replication is too dear to repeat


class Trial:
    """A few crude replications, run at most once, to learn the model's outputs and habits."""

    def __init__(self, function: Function, inputs: Mapping[str, Marginal]) -> None:
        self._function, self._inputs = function, inputs
        sizes = {n for given in inputs.values() for n in given.shape}
        # A count that no axis shares, so that reducing along the wrong axis shows.
        count = next(n for n in range(31, 31 + len(sizes) + 1) if n not in sizes)
        if not function.vectorized or sum(x.positions for x in inputs.values()) > 100_000:
            count = 2
        if any(given.stream for given in inputs.values()):
            count = 1
        self._count = min(count, *(given.recorded or count for given in inputs.values()))
        self._length, self._moved = 0, False

    def _draw(self, ref: Ref) -> Array:
        name, given, seeds = ref.name, self._inputs[ref.name], Seeds(0, TRIAL)
        rows, law, width = np.arange(self._count), given.law, given.positions
        if isinstance(law, Recorded) and given.stream:
            return Supply.recorded(name, given, rows).fresh()
        if isinstance(law, Recorded):
            return arrange(law.read(rows, width), given)
        u = seeds.uniforms(name, width, 0, self._count)
        if not given.stream:
            return arrange(law.inverter(self._count, width)(u), given)

        def blocks(row: int, path: Path, first: int, count: int) -> Array:
            return seeds.along((name, *path), row, first * width, count * width)

        invert = elementwise(law, STREAM_VARIATES)
        return Supply(name, given, invert(u.T), u.T, blocks, invert).fresh()

    def _run(self, order: slice) -> dict[str, Array]:
        def draw(ref: Ref) -> Array:
            return self._draw(ref)[order].copy()

        numbers, generators = np.arange(self._count)[order], _generators(self._function.function)
        arguments, before = list(map(draw, self._function.reads)), _states(generators)
        found = Call(self._function, 0, lambda: numbers, draw, "trial ").evaluate(
            arguments, len(numbers)
        )
        self._moved |= before != _states(generators)
        first = [values[0] for values in (*arguments, *found.values())]
        self._length = sum(len(each.taken) for each in first if isinstance(each, Cursor))
        self._length += sum(len(each.values) for each in first if isinstance(each, Series))
        return found

    @cached_property
    def _first(self) -> tuple[dict[str, Array], int]:
        found = self._run(slice(None))
        if not found:
            raise ModelError(f"The function {self._function.describe()} returned no outputs.")
        return found, self._length

    @property
    def outputs(self) -> dict[str, Array]:
        return self._first[0]

    @property
    def length(self) -> int:
        return self._first[1]

    def _repeats(self, order: slice) -> bool:
        again = self._run(order)
        return again.keys() == self.outputs.keys() and all(
            _alike(again[name], values[order]) for name, values in self.outputs.items()
        )

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        name = self._function.describe()
        # Some of the rows, backwards, so that neither their order nor their company may count.
        some = slice(None, self._count // 2 if self._count > 2 else None, -1)
        separate = self.length > _LONG or self._repeats(some)
        if self._moved or not (separate or self._repeats(slice(None))):
            text = (
                f"{name} draws from a random generator of its own, or keeps state between calls. "
                "Techniques and seeds cannot reach those draws; declare them as inputs."
            )
            return (Notice(text),)
        if _makes_generator(self._function.function):
            text = (
                f"{name} seeds a random generator of its own, so every replication may get the "
                "same draws. Techniques and seeds cannot reach those; declare them as inputs."
            )
            return (Notice(text, doubt=True),)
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
    if a.dtype == object or b.dtype == object:
        pairs = zip(a, b, strict=True)
        return a.dtype == b.dtype and all(_alike(x.values, y.values) for x, y in pairs)
    finite = b[np.isfinite(b)].astype(float)
    noise = (1e-4 if b.dtype == np.float32 else 1e-9) * np.ptp(finite) if finite.size else 0
    return bool(
        np.allclose(a, b, rtol=1e-6 if b.dtype == np.float32 else 1e-12, atol=noise, equal_nan=True)
    )


def _makes_generator(function: Any) -> bool:
    """Whether its code, or that of a function within it, names a way to seed a generator."""
    waiting, names = [getattr(getattr(function, "func", function), "__code__", None)], set()
    while waiting:
        if isinstance(code := waiting.pop(), CodeType):
            names |= set(code.co_names)
            waiting += code.co_consts
    return bool(names & {"default_rng", "RandomState", "Random"}) or names >= {"random", "seed"}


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
