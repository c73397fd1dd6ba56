"""What stands in for the generators' methods while a program runs.

Each hook is the original for any thread that is not running a replication.
"""

from __future__ import annotations

import multiprocessing.process
import random
import subprocess
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, wraps
from numbers import Integral
from random import Random, SystemRandom
from sys import _getframe
from typing import Any, NoReturn

import numpy as np
from numpy.random import MT19937, PCG64, BitGenerator, Generator, RandomState, SeedSequence

from vrtkit.experiments.programs.methods import from_numpy, from_random, from_scipy
from vrtkit.experiments.programs.methods.sources import Declined
from vrtkit.experiments.programs.replication import STARTED, bit_generator, current, running

Hook = Callable[..., Any]
# What a method's own checks may raise. The original is then called, to draw or to explain.
_UNUSUAL = (Declined, TypeError, ValueError, ArithmeticError, LookupError, AttributeError)
_NOT_DRAWS = {"get_state", "seed", "set_state", "spawn"}
_WHOLE = {"choice", "getrandbits", "integers", "randint", "randrange", "tomaxint"}  # may give seeds
SYSTEM, PROCESS, THREAD, BITS, REWOUND = "system", "process", "thread", "bits", "rewound"


def _declining(*arguments: Any, **options: Any) -> NoReturn:
    raise Declined


def _drawing(kind: type, name: str, ours: Hook) -> Hook:
    native, whole = getattr(kind, name), name in _WHOLE

    @wraps(native)
    def hook(self: Any, /, *arguments: Any, **options: Any) -> Any:
        replication = current.replication
        if replication is not None and (type(self) is kind or _is_plain(self, kind)):
            source = replication.source(_getframe(1), self)
            if source is not None:
                try:
                    found = (
                        ours(source, *arguments, **options) if options else ours(source, *arguments)
                    )
                except _UNUSUAL:
                    found = Declined
                if found is NotImplemented:
                    found = native(self, *arguments, **options)
                elif found is Declined:
                    with running(None):
                        found = native(source.private(kind), *arguments, **options)
                if whole:
                    source.gave(found)
                return found
        elif replication is None and (thread := threading.current_thread()) in STARTED:
            STARTED[thread] = True
        return native(self, *arguments, **options)

    return hook


def _is_plain(generator: Any, kind: type) -> bool:
    """A subclass of Random with its own `random` has other numbers, and is left alone."""
    return kind is not Random or type(generator).random is Random.random


def _rvs(native: Hook) -> Hook:
    @wraps(native)
    def hook(self: Any, /, *arguments: Any, **options: Any) -> Any:
        replication = current.replication
        if replication is None or from_scipy.family_of(self) is None:
            return native(self, *arguments, **options)
        if isinstance(options.get("random_state"), Integral):
            options["random_state"] = RandomState(options["random_state"])
        generator = options.get("random_state") or self.random_state
        if source := replication.source(_getframe(1), generator):
            given = {k: v for k, v in options.items() if k not in ("random_state", "discrete")}
            with suppress(*_UNUSUAL):
                return from_scipy.rvs(source, self, arguments, given)
        return native(self, *arguments, **options)

    return hook


def _seeding(kind: type, name: str, shared: Callable[[Any], bool]) -> Hook:
    """A generator that is `shared` with other threads keeps its state.

    Any other is seeded by the replication, so that draws which go round the hooks still differ.
    """
    native = getattr(kind, name)

    @wraps(native)
    def hook(self: Any, /, *arguments: Any, **options: Any) -> None:
        seed = next(iter((*arguments, *options.values())), None)
        replication = current.replication
        if replication and replication.seeding(_getframe(1), seed, bit_generator(self)):
            if shared(self):
                return
            entropy = replication.entropy()
            words = [entropy >> shift & 0xFFFFFFFF for shift in (0, 32, 64)]
            arguments, options = (entropy if kind is Random else words,), {}
        with running(None):
            native(self, *arguments, **options)

    return hook


def _generate_state(native: Hook) -> Hook:
    """Every one of NumPy's bit generators is seeded through this."""

    @wraps(native)
    def hook(self: Any, /, *arguments: Any, **options: Any) -> Any:
        replication = current.replication
        if replication and replication.seeding(_getframe(1), self.entropy, self):
            self = SeedSequence(replication.entropy())
        return native(self, *arguments, **options)

    return hook


def _spawn(native: Hook) -> Hook:
    @wraps(native)
    def hook(self: Any, /, *arguments: Any, **options: Any) -> Any:
        children = native(self, *arguments, **options)
        if current.replication is not None:
            current.replication.seeding(_getframe(1), self.entropy, self, *children)
        return children

    return hook


def _noting(native: Hook, event: str) -> Hook:
    @wraps(native)
    def hook(self: Any, /, *arguments: Any, **options: Any) -> Any:
        if current.replication is not None:
            current.replication.note(_getframe(1), event, self)
        return native(self, *arguments, **options)

    return hook


def _numpy(kind: type, methods: Mapping[str, Hook], composed: set[str]) -> dict[str, Hook]:
    names = [n for n, value in vars(kind).items() if callable(value) and not n.startswith("_")]
    drawing = [name for name in names if name not in _NOT_DRAWS | composed]
    return {name: _drawing(kind, name, methods.get(name, _declining)) for name in drawing}


@cache
def hooks() -> dict[type, dict[str, Any]]:
    """By class and name. It must first be called while nothing is patched."""
    from scipy.stats import rv_continuous

    generic, shared = rv_continuous.__mro__[1], random.random.__self__  # type: ignore[attr-defined]
    state, bits = vars(PCG64)["state"], vars(BitGenerator)

    def is_global(generator: Any) -> bool:
        return bit_generator(generator) is np.random.get_bit_generator()  # type: ignore[attr-defined]

    return {
        Random: {name: _drawing(Random, name, ours) for name, ours in from_random.METHODS.items()}
        | {"seed": _seeding(Random, "seed", lambda generator: generator is shared)}
        | {"setstate": _noting(Random.setstate, REWOUND)},
        Generator: _numpy(Generator, from_numpy.GENERATOR, from_numpy.COMPOSED),
        RandomState: _numpy(
            RandomState, from_numpy.RANDOM_STATE, from_numpy.COMPOSED | {"choice", "random"}
        )
        | {"seed": _seeding(RandomState, "seed", is_global)}
        | {"set_state": _noting(RandomState.set_state, REWOUND)},
        MT19937: {"_legacy_seeding": _seeding(MT19937, "_legacy_seeding", is_global)},
        SeedSequence: {
            "generate_state": _generate_state(SeedSequence.generate_state),
            "spawn": _spawn(SeedSequence.spawn),
        },
        generic: {"rvs": _rvs(vars(generic)["rvs"])},
        # The rest only tell the survey of draws that it cannot reach.
        PCG64: {"state": property(state.__get__, _noting(state.__set__, REWOUND))},
        BitGenerator: {
            name: property(_noting(bits[name].__get__, BITS)) for name in ("ctypes", "cffi")
        }
        | {"random_raw": _noting(bits["random_raw"], BITS)},
        SystemRandom: {
            name: _noting(getattr(SystemRandom, name), SYSTEM)
            for name in ("random", "getrandbits", "randbytes")
        },
        threading.Thread: {"start": _noting(threading.Thread.start, THREAD)},
        subprocess.Popen: {"__init__": _noting(subprocess.Popen.__init__, PROCESS)},
        multiprocessing.process.BaseProcess: {
            "start": _noting(multiprocessing.process.BaseProcess.start, PROCESS)
        },
    }
