"""What a model receives for a Stream."""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Integral
from typing import Any, Self, overload

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.sampling.streams.cursors import Cursor, EntityCursor, Path
from vrtkit.taxonomy.errors import DefinitionError


class _Sampling:
    __slots__ = ("_source",)

    def __init__(self, source: Cursor | EntityCursor) -> None:
        self._source = source

    def __copy__(self) -> Self:
        """Itself. Ciw copies its distributions, and a true copy would use every number twice."""
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    @overload
    def sample(self, distribution: Any = None, *, size: None = None) -> float: ...

    @overload
    def sample(self, distribution: Any = None, *, size: int) -> Array: ...

    def sample(self, distribution: Any = None, *, size: int | None = None) -> Any:
        """The next draw, or an array of the next `size`.

        A `distribution` given here, which may depend on the model's state, takes the place of the
        stream's own for this draw. Importance sampling and controls leave such draws alone.
        """
        if size is None:
            return self._source.next(distribution)
        return self._source.several(distribution, require.whole(size, "size", least=0))


class Draws(_Sampling):
    """One replication's draws from one Stream."""

    __slots__ = ("_entities",)
    _source: Cursor

    def __init__(self, cursor: Cursor) -> None:
        self._source, self._entities = cursor, dict[Path, Entity]()

    def entity(self, key: Hashable) -> Entity:
        """The draws of one customer or job, which stay its own whatever the order of events.

        The key is a whole number, a string or a tuple of those.
        """
        path = _path(key)
        if path not in self._entities:
            self._entities[path] = Entity(EntityCursor(self._source, path))
        return self._entities[path]

    def __repr__(self) -> str:
        return f"<Draws from the stream {self._source.supply.name!r}: call .sample()>"


class Entity(_Sampling):
    """One entity's draws."""

    __slots__ = ()


def _path(key: Hashable) -> Path:
    if type(key) is int:
        return (key,)
    parts = key if isinstance(key, tuple) and key else (key,)
    if not all(isinstance(part, Integral | str) for part in parts):
        raise DefinitionError(
            "An entity's key must be the same in every run: a whole number, a string or a tuple of "
            f"those, not {key!r}."
        )
    return tuple(str(part) if isinstance(part, str) else int(part) for part in parts)
