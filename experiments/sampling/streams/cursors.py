"""A stream's numbers for a chunk, and how far each replication has read them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from numbers import Integral
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array, boxed
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.adapt import adapt, in_labels, labels, own_shape
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.empirical import Labels, numbered
from vrtkit.taxonomy.errors import DefinitionError, VRTError

Path = tuple[Hashable, ...]

_MOST_PAGES, _SHORTEST_REFILL, _LONGEST_REFILL, _ENTITY_PAGE = 64, 64, 2**13, 64
_LONG = 32  # from this many draws at once, arrays are quicker than lists
STREAM_VARIATES = 2**30  # what a stream is taken to draw in a run: enough to repay any table


class Exhausted(VRTError):
    """A stream has no more to give."""


class Abandoned(BaseException):
    """The replication has lost its weight, so its model need not finish. No model may catch it."""


@frozen(eq=False)
class Supply:
    """One stream's numbers for the rows of a chunk.

    `u` and `x` hold the leading uniforms and variates, (rows, draws). All others come in blocks as
    wide as those: `blocks(row, path, first, count)` gives their uniforms. A trace has `x` alone.
    `overwrite` is `invert`, free to write over its argument. Unless it `keeps` the draws taken for
    a weight or a control, they are only counted. A conditional stream has a `law` for each row.
    """

    name: str
    stream: Marginal
    x: Array
    u: Array | None = None
    blocks: Callable[[int, Path, int, int], Array] | None = None
    invert: Callable[[Array], Array] | None = None
    overwrite: Callable[[Array], Array] | None = None
    keeps: bool = True
    law: Law | None = None

    @classmethod
    def conditional(
        cls, name: str, stream: Marginal, law: Law, u: Array, blocks: Any, keeps: bool = True
    ) -> Supply:
        x = as_drawn(law.inverter(0, u.shape[1])(u.T.copy()).T, law, stream.labels)
        return cls(name, stream, x, u, blocks, keeps=keeps, law=law)

    @classmethod
    def recorded(cls, name: str, stream: Marginal, replications: Array) -> Supply:
        values = stream.given.values
        if values.ndim == 1:
            return cls(name, stream, np.broadcast_to(values, (len(replications), len(values))))
        return cls(name, stream, values[replications])

    def fresh(self) -> Array:
        return boxed(Cursor(self._of_row(row), row) for row in range(len(self.x)))

    def _of_row(self, row: int) -> Supply:
        if self.law is None:
            return self
        return evolve(self, invert=partial(_in_row, self.law, row, self.stream.labels))

    def more(self, row: int, path: Path, first: int, count: int) -> tuple[Array, Array]:
        if self.blocks is None or self.invert is None:
            why = "cannot be split by entity" if path else f"has only {self.x.shape[1]:,} values"
            raise Exhausted(f"The trace {self.name!r} {why}, and none is used twice.")
        u = self.blocks(row, path, first, count)
        return u, self.invert(u)


class Cursor:
    """One replication's draws from one Stream."""

    __slots__ = (
        "_fault",
        "_pages",
        "_path",
        "_pieces",
        "_put_by",
        "_ready",
        "_recent",
        "_u",
        "blocks",
        "others",
        "row",
        "supply",
    )

    def __init__(self, supply: Supply, row: int, path: Path = ()) -> None:
        self.supply, self.row, self._path = supply, row, path
        self._ready: list[float] = []  # the next draws, last first, as are their uniforms in `_u`
        self._u: Array | None = None
        # The draws from the stream's own law: some are put by in pieces, and the rest are recent.
        self._pieces: list[Array] = []
        self._recent: list[float] = []
        self.blocks = self.others = self._put_by = 0
        self._pages: dict[tuple[Path, int], tuple[Array, Array]] = {}
        self._fault: Exhausted | None = None

    @property
    def count(self) -> int:
        """The draws taken from the stream's own law."""
        return self._put_by + len(self._recent)

    @property
    def taken(self) -> Array:
        if not self._pieces:
            return np.array(self._recent)
        return np.concatenate([*self._pieces, *[self._recent] * bool(self._recent)])

    def branch(self, path: Path) -> Cursor:
        """Another sequence of the same replication, as an entity has."""
        return Cursor(self.supply, self.row, ("branch", *path))

    def next(self, distribution: Any) -> Any:
        ready = self._ready or self._refill()
        x = ready.pop()
        if distribution is not None:
            if self._u is None:
                raise self._stop(f"The trace {self.supply.name!r} takes no distribution.")
            return self._other(distribution, self._u[len(ready)])
        self._recent.append(x)
        return x

    def several(self, distribution: Any, count: int) -> Array:
        if distribution is not None:
            return np.array([self.next(distribution) for _ in range(count)])
        if self._is_long(count):
            x = self._stretch(count, self.supply.overwrite or self.supply.invert)
            self._put_recent_by()
            self._pieces += [x.copy()] if self.supply.keeps else []
            self._put_by += count
            return x
        found: list[float] = []
        while wanted := count - len(found):
            ready = self._ready or self._refill()
            found += (some := ready[: -wanted - 1 : -1])
            self._recent += some
            del ready[-wanted:]
        return np.array(found)

    def uniform(self) -> float:
        """The next uniform itself, which is then no draw from the stream's own law."""
        ready = self._ready or self._refill()
        ready.pop()
        self.others += 1
        return self._u.item(len(ready)) if self._u is not None else math.nan

    def uniforms(self, count: int) -> Array:
        if not self._is_long(count):
            return np.array([self.uniform() for _ in range(count)])
        self.others += count
        return self._stretch(count, None)

    def _is_long(self, count: int) -> bool:
        """Whether to go round the lists, which also watch for the end of a trace or the limit."""
        if count < _LONG or self.supply.blocks is None:
            return False
        return self._room() > count + len(self._ready) + self.supply.x.shape[1]

    def _stretch(self, count: int, invert: Callable[[Array], Array] | None) -> Array:
        """The next so many uniforms or their variates, with the rest of their last block ready."""
        supply: Any = self.supply
        width, leading = supply.x.shape[1], not self._path
        start = self.blocks * width - len(self._ready)
        first, skipped = divmod(start, width)
        last, stop = -(-(start + count) // width), skipped + count
        if leading and last == 1:
            u, x = supply.u[self.row], supply.x[self.row]
            found, rest, self._u = (x if invert else u)[start:stop].copy(), x[stop:], u[stop:][::-1]
        else:
            u = supply.blocks(self.row, self._path, first, last - first)
            if leading and not first:
                u[:width] = supply.u[self.row]
            self._u = u[stop:][::-1].copy()
            x = invert(u) if invert else u
            found, rest = x[skipped:stop], x[stop:] if invert else supply.invert(u[stop:])
        self._ready, self.blocks = rest[::-1].tolist(), last
        return found

    def _put_recent_by(self) -> None:
        self._pieces += [np.array(self._recent)] if self._recent and self.supply.keeps else []
        self._put_by += len(self._recent)
        self._recent = []

    def _other(self, distribution: Any, u: float) -> Any:
        self.others += 1
        return _inverse(_ByIdentity(distribution))(u)

    def _room(self) -> int:
        limit = self.supply.stream.limit or 0
        if self.count + self.others >= limit:
            raise self._stop(
                f"The stream {self.supply.name!r} has reached its limit of {limit:,} draws in one "
                "replication. If the model does end, raise it with vr.Stream(..., limit=...)."
            )
        return limit - self.count - self.others

    def _stop(self, why: str) -> Exhausted:
        self._fault = Exhausted(why)
        return self._fault

    def confirm(self) -> None:
        """Raise again what a model that catches every exception has hidden."""
        if self._fault:
            raise self._fault

    def _more(self, path: Path, first: int, count: int) -> tuple[Array, Array]:
        try:
            return self.supply.more(self.row, path, first, count)
        except Exhausted as error:
            raise self._stop(str(error)) from None

    def _refill(self) -> list[float]:
        supply, room = self.supply, self._room()
        if self.blocks or self._path:
            self._put_recent_by()
            width = supply.x.shape[1]
            count = max(1, _SHORTEST_REFILL // width, min(self.blocks, _LONGEST_REFILL // width))
            u, x = self._more(self._path, self.blocks, count)
            self._u = u[:room][::-1]
        else:
            count, x = 1, supply.x[self.row]
            self._u = None if supply.u is None else supply.u[self.row, :room][::-1]
        self.blocks += count
        self._ready = x[:room][::-1].tolist()
        return self._ready

    def at(self, path: Path, index: int, distribution: Any) -> Any:
        """The draw at one index of the sequence that a path names."""
        # This draw counts towards the limit, which the draws held ready must then not pass.
        if (spare := len(self._ready) + 1 - self._room()) > 0:
            del self._ready[:spare]
            self._u = None if self._u is None else self._u[spare:]
        u, x = self.number(path, index)
        if distribution is not None:
            return self._other(distribution, u)
        self._recent.append(x)
        return x

    def number(self, path: Path, index: int) -> tuple[float, Any]:
        """The uniform at that place, and its variate."""
        width = self.supply.x.shape[1]
        count = -(-_ENTITY_PAGE // width)
        number, offset = divmod(index, count * width)
        page = self._pages.get((path, number))
        if page is None:
            if len(self._pages) >= _MOST_PAGES:
                del self._pages[next(iter(self._pages))]
            page = self._pages[path, number] = self._more(path, number * count, count)
        return page[0].item(offset), page[1].item(offset)

    def restarted(self) -> Cursor:
        return Cursor(self.supply, self.row)


class EntityCursor:
    """One entity's draws."""

    __slots__ = ("_count", "_owner", "_path")

    def __init__(self, owner: Cursor, path: Path) -> None:
        self._owner, self._path, self._count = owner, path, 0

    def next(self, distribution: Any) -> Any:
        count, last = self._count, self._path[-1]
        self._count += 1
        # Numbered entities are many and draw little, so their k-th draws lie side by side.
        if isinstance(last, int) and 0 <= last < 2**32 and count < 8:
            return self._owner.at(("across", count, *self._path[:-1]), last, distribution)
        return self._owner.at(("along", *self._path), count, distribution)

    def several(self, distribution: Any, count: int) -> Array:
        return np.array([self.next(distribution) for _ in range(count)])


@frozen(eq=False)
class _ByIdentity:
    value: Any

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and self.value is other.value


@lru_cache(maxsize=256)
def _inverse(distribution: _ByIdentity) -> Callable[[float], Any]:
    if isinstance(distribution.value, Integral):
        raise DefinitionError(f"For several draws, call .sample(size={distribution.value}).")
    if own_shape(distribution.value):
        raise DefinitionError("A draw takes a univariate distribution with scalar parameters.")
    own = labels(distribution.value)
    invert = elementwise(adapt(in_labels(distribution.value, own), ()), 0, own)
    return lambda u: invert(np.array([u])).item()


def elementwise(
    law: Law, variates: int, labels: Labels, overwrite: bool = False
) -> Callable[[Array], Array]:
    """From uniforms of any shape to independent draws, of the type that a model should see."""
    invert = (law.overwriter if overwrite else law.inverter)(variates, 1)
    return lambda u: as_drawn(invert(u.reshape(1, -1)).reshape(u.shape), law, labels)


def as_drawn(x: Array, law: Law, labels: Labels) -> Array:
    x = x.astype(np.int64 if law.integer else float, copy=False)
    return np.array(labels)[x] if labels else x


def _in_row(law: Law, row: int, labels: Labels, u: Array) -> Array:
    return elementwise(law.take(np.array([row])), 0, labels)(u)


def taken(cursors: Array) -> tuple[Array, Array]:
    """All the rows' draws from the stream's own law, and the row of each."""
    values = [each.taken for each in cursors]
    if known := cursors[0].supply.stream.labels:
        values = [numbered(known, each) for each in values]
    values = [each.astype(float, copy=False) for each in values]
    return np.concatenate(values), np.repeat(np.arange(len(cursors)), list(map(len, values)))
