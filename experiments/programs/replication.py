"""The replication that a thread is running: its places' sources, and its generators' seeds."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from attrs import frozen

from vrtkit.experiments.programs.methods.sources import Source
from vrtkit.experiments.programs.sites import Chain, Locator, is_ours, site_of, stack
from vrtkit.experiments.sampling.streams.cursors import Cursor

MOST_OWNERS = 16  # with more objects than this at one line, they are entities and share a stream


@frozen
class Route:
    """A chain has one of the `places` for each of its owners, or none if it is late."""

    chain: Chain
    places: tuple[int, ...]


class Replication:
    """`sources` has one for each place. Late places and seeds draw from branches of `spare`.

    Any rule that uses each uniform once keeps the program's law. Places only decide how well two
    runs stay in step.
    """

    def __init__(
        self,
        locator: Locator[Route],
        sources: Sequence[Source],
        spare: Cursor,
        leave: Sequence[str],
    ) -> None:
        self._locator, self._sources, self._spare, self._leave = locator, sources, spare, leave
        self._branches: dict[tuple[str, ...], Source] = {}
        self._owners: dict[Chain, list[Any]] = {}
        self._left: dict[int, Any] = {}

    def source(self, frame: FrameType, generator: Any) -> Source | None:
        """What a draw at this frame takes its numbers from, or None if it is to be left alone."""
        route = self._locator.tree.get((id(frame.f_code), frame.f_lasti))
        if type(route) is not Route:  # one frame most often decides, and this is the hot path
            route = self._locator.find(frame)
        if route is None or (self._left and self._is_left(generator)):
            return None
        if len(places := route.places) == 1:
            return self._sources[places[0]]
        return self._choose(route, frame, generator)

    def _choose(self, route: Route, frame: FrameType, generator: Any) -> Source:
        if route.places:
            turn = min(self._owner(route.chain, frame, generator), len(route.places) - 1)
            return self._sources[route.places[turn]]
        return self._branch(route.chain.address)

    def _owner(self, chain: Chain, frame: Any, generator: Any) -> int:
        """The number of the object that is drawing, in the order of their first draws here."""
        while chain.owner and is_ours(frame):
            frame = frame.f_back
        owner = frame.f_locals.get(chain.owner) if chain.owner else generator
        met = self._owners.setdefault(chain, [])
        for number, each in enumerate(met):
            if each is owner:
                return number
        met += [owner] * (len(met) <= MOST_OWNERS)
        return len(met) - 1

    def _branch(self, address: tuple[str, ...]) -> Source:
        if address not in self._branches:
            self._branches[address] = Source(self._spare.branch(address))
        return self._branches[address]

    def entropy(self) -> int:
        return self._branch(("seeds",)).entropy()

    def seeding(self, frame: FrameType, seed: Any, *seeded: Any) -> bool:
        """Whether the program's seed is ignored. If not, these objects are left alone."""
        if self._locator.find(frame) is None:
            return False
        if self._leave and (self.leaving(frame) or self._is_spawned(seeded)):
            self._left |= {id(each): each for each in seeded}
            return False
        for each in seeded:
            self._left.pop(id(each), None)
        return True

    def leaving(self, frame: FrameType) -> list[str]:
        """Those of the names to leave alone that lie on the stack."""
        sites = [str(site_of(f)) for f in stack(frame, self._locator.boundary) if not is_ours(f)]
        return [name for name in self._leave if any(f"{s}:".startswith(f"{name}:") for s in sites)]

    def _is_spawned(self, seeded: Sequence[Any]) -> bool:
        return all(isinstance(x, np.random.SeedSequence) and id(x) in self._left for x in seeded)

    def _is_left(self, generator: Any) -> bool:
        bits = bit_generator(generator)
        return id(bits) in self._left or id(getattr(bits, "seed_seq", None)) in self._left

    def note(self, frame: FrameType, event: str, subject: Any = None) -> None:
        """Something that the user should hear of. Only a survey listens."""


def bit_generator(generator: Any) -> Any:
    """What holds the generator's state."""
    return getattr(generator, "bit_generator", None) or getattr(
        generator, "_bit_generator", generator
    )


class Current(threading.local):
    """It is None in every thread that is not running a program, whose draws stay its own."""

    replication: Replication | None = None


current = Current()
# The threads that a surveyed program has started, and whether each has drawn.
STARTED: WeakKeyDictionary[threading.Thread, bool] = WeakKeyDictionary()


@contextmanager
def running(replication: Replication | None) -> Iterator[None]:
    before, current.replication = current.replication, replication
    try:
        yield
    finally:
        current.replication = before


def _after_fork() -> None:
    """Children of a program would all go on from its place, and from a state that never moves."""
    if current.replication is not None:
        current.replication = None
        np.random.seed()  # noqa: NPY002


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
