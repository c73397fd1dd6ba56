"""One row's way through its streams: what it drew, and how high its importance had been by then."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.trees import Replays
from vrtkit.experiments.sampling.calls import Call
from vrtkit.experiments.sampling.streams.cursors import Abandoned, Cursor, Exhausted, Path

_OURS, _CALLER = "vrtkit.experiments.", Call.__module__
DIVERGED = (
    "Given the same draws, the model did not do the same, so no clone can repeat its parent's "
    "path. It has numbers of its own, or keeps something from one replication to the next."
)


class Record(NamedTuple):
    """The importance was higher than ever before the draw at this place, under this weight."""

    importance: float
    place: int
    weight: float


class Trail:
    """It repeats the `tape` that it is given, and then adds its own draws, stream by name.

    `weight` is what Russian roulette has made of 1, and `coin` gives a uniform for each place.
    """

    def __init__(
        self,
        rule: Replays,
        coin: Callable[[int], float],
        tape: list[tuple[str, Any]],
        records: list[Record],
    ) -> None:
        self._rule, self._coin, self.tape, self.records = rule, coin, tape, records
        self.peak, _, self.weight = records[-1] if records else (-math.inf, 0, 1.0)
        self._place, self._falls = 0, 0
        self.fault: Exhausted | None = None
        self.taken: dict[str, list[Any]] = {}  # the draws from each stream's own law

    def until(self, level: float) -> tuple[list[tuple[str, Any]], list[Record]]:
        """The tape and the records up to where the importance first reached the level."""
        if level == -math.inf:
            return [], []
        reached = (i for i, record in enumerate(self.records) if record.importance >= level)
        if (index := next(reached, None)) is None:
            return list(self.tape), list(self.records)
        return self.tape[: self.records[index].place], self.records[: index + 1]

    def rewind(self) -> None:
        self._place, self.taken = 0, {}

    def draw(self, stream: str, make: Callable[..., Any], *arguments: Any) -> Any:
        if self._place < len(self.tape):
            name, value = self.tape[self._place]
            if name != stream:
                raise self._stop(DIVERGED)
        else:
            self._watch(sys._getframe(2))
            self.tape.append((stream, value := make(*arguments)))
        self._place += 1
        return value.copy() if type(value) is np.ndarray else value

    def _stop(self, why: str) -> Exhausted:
        self.fault = Exhausted(why)
        return self.fault

    def _watch(self, frame: FrameType) -> None:
        rule = self._rule
        if not self.weight:
            raise Abandoned
        if (found := variables(frame, rule.reads)) is None:
            return
        try:
            now = float(rule.importance(**found))
        except Exception as error:
            raise self._stop(f"The importance must give a number, and it met {error!r}.") from None
        if self.records and self._place == self.records[-1].place and now != self.peak:
            raise self._stop(DIVERGED)
        if now > self.peak:
            self.peak, self._falls = now, 0
            self.records.append(Record(self.peak, self._place, self.weight))
        elif -math.inf < now <= self.peak - (self._falls + 1) * rule.fall and self.peak < rule.goal:
            self._falls += 1
            self.weight *= 2 * (self._coin(self._place) < 0.5)
            if not self.weight:
                raise Abandoned


def variables(frame: FrameType | None, names: tuple[str, ...] | None) -> dict[str, Any] | None:
    """The model's variables of these names, or all, from the function that is drawing outwards.

    Globals come last, and among all only those that some function uses. It is None if some of the
    names do not exist yet.
    """
    found: dict[str, Any] = {}
    frames = []
    while frame and (module := frame.f_globals.get("__name__", "")) != _CALLER:
        if not module.startswith(_OURS):
            own = frame.f_locals
            for name in own if names is None else names:
                if name not in found and name in own:
                    found[name] = own[name]
            if names and len(found) == len(names):
                return found
            frames.append(frame)
        frame = frame.f_back
    for each in frames:
        own, wanted = each.f_globals, names or each.f_code.co_names
        found = {name: own[name] for name in wanted if name in own} | found
    return found if names is None or len(found) == len(names) else None


class Trailing(Cursor):
    """A cursor whose draws go through its row's Trail. It has the `fresh` one's after the tape."""

    __slots__ = ("_fresh", "_name", "_own", "_trail")

    def __init__(self, fresh: Cursor, trail: Trail) -> None:
        super().__init__(fresh.supply, fresh.row)
        self._fresh, self._trail, self._name = fresh, trail, fresh.supply.name
        self._own = trail.taken.setdefault(self._name, [])
        self.blocks = 1

    @property
    def count(self) -> int:
        return len(self._own)

    @property
    def taken(self) -> Array:
        return np.array(self._own)

    def _noted(self, distribution: Any, value: Any) -> Any:
        if distribution is None:
            self._own.append(value)
        else:
            self.others += 1
        return value

    def next(self, distribution: Any) -> Any:
        value = self._trail.draw(self._name, self._fresh.next, distribution)
        return self._noted(distribution, value)

    def at(self, path: Path, index: int, distribution: Any) -> Any:
        value = self._trail.draw(self._name, self._fresh.at, path, index, distribution)
        return self._noted(distribution, value)

    def several(self, distribution: Any, count: int) -> Array:
        values = self._trail.draw(self._name, self._fresh.several, distribution, count)
        for value in values.tolist():
            self._noted(distribution, value)
        return values

    def uniform(self) -> float:
        self.others += 1
        return self._trail.draw(self._name, self._fresh.uniform)

    def uniforms(self, count: int) -> Array:
        self.others += count
        return self._trail.draw(self._name, self._fresh.uniforms, count)

    def branch(self, path: Path) -> Cursor:
        return Trailing(self._fresh.branch(path), self._trail)

    def confirm(self) -> None:
        if self._trail.fault:
            raise self._trail.fault
        self._fresh.confirm()

    def restarted(self) -> Cursor:
        """A row's streams share their tape, so they are restarted together."""
        self._trail.rewind()
        return Trailing(self._fresh.restarted(), self._trail)
