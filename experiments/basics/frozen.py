"""Immutable containers for the fields of frozen values."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from attrs import cmp_using, field
from numpy.typing import NDArray

Array = NDArray[Any]
K = TypeVar("K")
V = TypeVar("V")


class FrozenMap(Mapping[K, V]):
    """A mapping that cannot change. Unlike a mapping proxy, it can be hashed and pickled."""

    def __init__(self, items: Mapping[K, V] | Iterable[tuple[K, V]] = ()) -> None:
        self._items: dict[K, V] = dict(items)

    def __getitem__(self, key: K) -> V:
        return self._items[key]

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[K]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __or__(self, other: Mapping[Any, V]) -> "FrozenMap[K, V]":
        return FrozenMap({**self._items, **other})

    def without(self, key: K) -> "FrozenMap[K, V]":
        return FrozenMap(item for item in self._items.items() if item[0] != key)

    def __hash__(self) -> int:
        return hash(frozenset(self._items))

    def __repr__(self) -> str:
        return repr(self._items)


def read_only(values: Any) -> Array:
    """A copy that cannot be written to."""
    array = np.array(values)
    array.flags.writeable = False
    return array


def array_field() -> Any:
    """An attrs field that holds a read-only array and compares by value."""
    return field(converter=read_only, eq=cmp_using(eq=np.array_equal), hash=False, repr=False)


def boxed(items: Any) -> Array:
    """An array with one object in each row."""
    return np.fromiter(items, dtype=object)
