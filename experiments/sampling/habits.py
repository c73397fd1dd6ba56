"""What can be seen of a function's own random generators, and whether two runs of it agree."""

import inspect
import pickle
import random
from contextlib import suppress
from types import CodeType
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array


def alike(a: Array, b: Array) -> bool:
    """Equal up to the rounding that another order of summation brings."""
    if a.shape != b.shape:
        return False
    if a.dtype == object or b.dtype == object:
        pairs = zip(a, b, strict=True)
        return a.dtype == b.dtype and all(alike(x.values, y.values) for x, y in pairs)
    finite = b[np.isfinite(b)].astype(float)
    noise = (1e-4 if b.dtype == np.float32 else 1e-9) * np.ptp(finite) if finite.size else 0
    return bool(
        np.allclose(a, b, rtol=1e-6 if b.dtype == np.float32 else 1e-12, atol=noise, equal_nan=True)
    )


def makes_generator(function: Any) -> bool:
    """Whether its code, or that of a function within it, names a way to seed a generator."""
    waiting, names = [getattr(getattr(function, "func", function), "__code__", None)], set()
    while waiting:
        if isinstance(code := waiting.pop(), CodeType):
            names |= set(code.co_names)
            waiting += code.co_consts
    return bool(names & {"default_rng", "RandomState", "Random"}) or names >= {"random", "seed"}


def generators(function: Any) -> list[Any]:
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


def states(generators: list[Any]) -> list[Any]:
    def state(generator: Any) -> Any:
        if isinstance(generator, np.random.Generator):
            return pickle.dumps(generator.bit_generator.state)
        return pickle.dumps((getattr(generator, "get_state", None) or generator.getstate)())

    return list(map(state, generators))
