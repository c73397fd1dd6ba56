"""What a survey has to tell the user: seeds that are ignored, and draws that are out of reach."""

from __future__ import annotations

import os
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from numbers import Integral
from types import FrameType
from typing import Any

import numpy as np

from vrtkit.experiments.basics.files import is_library
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.programs import aliases, hooks
from vrtkit.experiments.programs.replication import STARTED, bit_generator
from vrtkit.experiments.programs.sites import Site, site_of
from vrtkit.experiments.sampling.habits import states
from vrtkit.taxonomy.notation import listed

_UNREACHED = {
    hooks.SYSTEM: "the system's randomness, as `secrets` and SystemRandom give",
    hooks.BITS: "a NumPy generator's bits, as compiled code takes them",
    hooks.PROCESS: "another process, if that draws",
    hooks.THREAD: "another thread",
}
_NUMBA, _BOUND = "numba's own generator", "a method that was bound to a generator before the run"
_FRESH = 2**64  # NumPy's own entropy has 128 bits, so a seed below this was chosen
_MOST_COMPARED = 64
# These may start a process or ask for entropy to set themselves up.
_LOADING = ("importlib", "_frozen_importlib", "matplotlib", "numba", "tempfile")


class Watch:
    def __init__(self, function: Any) -> None:
        self._function, self._number = function, 0
        self._constants: dict[tuple[str, str], set[int]] = defaultdict(set)
        self._seeding: dict[str, None] = {}
        self._events: dict[str, dict[str, None]] = defaultdict(dict)
        self._numba_states: dict[int, dict[int, int]] = defaultdict(dict)  # after each replication
        self._made: list[Any] = []
        self._drawing: dict[int, tuple[Any, bytes]] = {}
        self._threads: dict[Any, str] = {}
        self._seeds_used: dict[Any, tuple[Any, int]] = {}  # for what, and after how many draws
        self._draws = 0

    @contextmanager
    def replication(self, number: int) -> Iterator[None]:
        self._number, self._seeds_used = number, {}
        compiled, shared = _numba_state(), states([random, np.random])
        yield
        for which, (before, after) in enumerate(zip(compiled, _numba_state(), strict=True)):
            if after != before or which in self._numba_states:
                self._numba_states[which][number] = after
        if states([random, np.random]) != shared:
            self._events[_BOUND][""] = None
        self._events[hooks.THREAD] |= {s: None for t, s in self._threads.items() if STARTED[t]}
        self._made, self._drawing = [], {}

    def seeded(self, site: Site, seed: Any, made: Sequence[Any], ignored: bool) -> None:
        self._seeding[str(site)] = None
        # A sequence that has been spawned was seeded where its parent was.
        inherited = any(each is made[0] for each in self._made) and hasattr(made[0], "spawn_key")
        self._made += made
        if ignored and seed is not None and not inherited:
            self._constants[str(site), repr(seed)].add(self._number)
        if ignored and seed is not None and len(made) == 1:
            key = type(made[0]), repr(seed), getattr(made[0], "spawn_key", ())
            first, draws = self._seeds_used.setdefault(key, (made[0], self._draws))
            if first is not made[0] or draws != self._draws:
                self._events[hooks.REWOUND][str(site)] = None

    def left(self, site: Site) -> None:
        self._events["left"][str(site)] = None

    def cached(self, sites: Iterable[Site]) -> None:
        self._events["cached"] = dict.fromkeys(map(str, sites))

    def drew(self, site: Site, generator: Any) -> None:
        """Captured draws move no state, so a generator with another's state is its copy."""
        self._draws += 1
        if id(generator) in self._drawing or len(self._drawing) > _MOST_COMPARED:
            return
        (state,) = states([generator])
        if any(state == other for _, other in self._drawing.values()):
            self._events[hooks.REWOUND][str(site)] = None
        self._drawing[id(generator)] = generator, state
        sequence = getattr(bit_generator(generator), "seed_seq", None)
        seed, earlier = (
            getattr(sequence, "entropy", None),
            all(x is not sequence for x in self._made),
        )
        if earlier and isinstance(seed, Integral) and int(seed) < _FRESH:
            self._events["before"][str(site)] = None

    def noted(self, site: Site, event: str, subject: Any, frames: Sequence[FrameType]) -> None:
        if event == hooks.THREAD:
            self._threads[subject], STARTED[subject] = str(site), False
            return
        if event == hooks.REWOUND:
            if all(
                bit_generator(x) is not bit_generator(subject) for x, _ in self._drawing.values()
            ):
                return
        elif any(frame.f_globals.get("__name__", "").startswith(_LOADING) for frame in frames):
            return
        self._events[event][str(site)] = None

    def imported(self, frames: Sequence[FrameType]) -> None:
        own = (f for f in frames if f.f_code.co_name == "<module>" and f.f_globals.get("__spec__"))
        if (frame := next(own, None)) and not is_library(frame.f_code.co_filename):
            self._events["import"][str(site_of(frame))] = None

    def seeding_sites(self) -> list[str]:
        return list(self._seeding)

    def unreached(self, repeats: bool) -> list[str]:
        """Where draws go round the hooks. Some sources are named only if the answers differ."""
        certain = (hooks.BITS, hooks.PROCESS, hooks.THREAD) if repeats else _UNREACHED
        found = [
            f"{_UNREACHED[e]}, at {_some(self._events[e])}" for e in certain if self._events[e]
        ]
        found += [f"{_NUMBA}{self._compiled()}"] if self._numba_states else []
        return found + [_BOUND] * bool(self._events[_BOUND] and not repeats)

    def _compiled(self) -> str:
        from numba.core.registry import CPUDispatcher

        held = (value for *_, value in aliases.reachable(self._function))
        codes = [each.py_func.__code__ for each in held if type(each) is CPUDispatcher]
        drawing = [code for code in codes if "random" in code.co_names] or codes
        sites = [
            f"{os.path.basename(c.co_filename)}:{c.co_name}:{c.co_firstlineno}" for c in drawing
        ]
        return f", in {_some(dict.fromkeys(sites))}" if sites else ""

    def notices(self, repeats: bool, draws: bool) -> Iterator[Notice]:
        yield from self._seeds()
        if unreached := self.unreached(repeats):
            yield Notice(
                f"Some draws cannot be captured: those from {'; '.join(unreached)}. "
                "They stay independent, unless they are seeded with a constant there. Techniques "
                "and seeds do not reach them."
            )
        elif not repeats:
            yield Notice(
                "The same replication, run twice, gave two answers. The program keeps something "
                "between calls, such as a module-level list that is never cleared, or has another "
                "source of randomness, such as the clock. No replication may affect another.",
                doubt=True,
            )
        elif not draws:
            yield Notice("No draw was captured in the program's first few replications.")
        if repeats and any(len(x) > 1 == len(set(x.values())) for x in self._numba_states.values()):
            yield Notice(
                f"The program seeds {_NUMBA} with a constant{self._compiled()}, so every "
                "replication gets the same draws there. Remove that seed.",
                doubt=True,
            )
        if repeats and self._events[hooks.THREAD]:
            yield Notice(
                "A thread's draws came out the same twice, so they are seeded with a constant or "
                "bear on no output. Remove any such seed: every replication gets the same draws.",
                doubt=True,
            )
        if repeats and self._events["cached"]:
            yield Notice(
                f"The draws at {_some(self._events['cached'])} were made in the first replication, "
                "and not when it was run again. They are cached, so all the replications share "
                "them. Clear the cache in each, or build that part outside the program.",
                doubt=True,
            )
        if len(self._events["left"]) > 1:
            yield Notice(
                f"With leave=, the draws at {_some(self._events['left'])} are all left alone. "
                "Under a constant seed, they are the same in every replication."
            )
        if self._events[hooks.REWOUND]:
            yield Notice(
                "A generator is copied or rewound, or a seed is used twice "
                f"({_some(self._events[hooks.REWOUND])}), which would repeat its numbers. Captured "
                "draws never repeat, so θ differs if the program relies on that."
            )
        if self._events["import"]:
            yield Notice(
                f"The draws at {_some(self._events['import'])} are made as a module is imported. "
                "They are left alone, and are the same in all the replications of one process."
            )

    def _seeds(self) -> Iterator[Notice]:
        sites = dict.fromkeys(site for (site, _), seen in self._constants.items() if len(seen) > 1)
        where = [f"at {_some(sites)}"] if sites else []
        if earlier := self._events["before"]:
            where.append(f"before the run, for the generator that draws at {_some(earlier)}")
        if where:
            how = f"pass leave={next(iter(sites))!r}" if sites else "build that outside the program"
            yield Notice(
                f"A constant seed is set {', and '.join(where)}. Captured draws ignore it, "
                "so the replications are independent. If a seed is there to fix part of the model, "
                f"such as a network, {how} to leave those draws alone. Otherwise that part is "
                "drawn anew each time, and θ differs."
            )


def _some(sites: Iterable[str]) -> str:
    return str(listed(sites, most=6))


def _numba_state() -> tuple[int, ...]:
    """That of each of its two generators. It has no public way to say whether code has drawn."""
    with suppress(ImportError, AttributeError):
        helper = import_module("numba._helperlib")
        places = helper.rnd_get_np_state_ptr(), helper.rnd_get_py_state_ptr()
        return tuple(hash(repr(helper.rnd_get_state(place))) for place in places)
    return ()
