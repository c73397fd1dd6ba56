"""Mappings of results by name."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from vrtkit.experiments.basics.frozen import FrozenMap, V
from vrtkit.taxonomy.errors import VRTError, unknown_name


class MissingName(VRTError, KeyError):
    """A name that is not there. Unlike a plain KeyError, it prints as a sentence."""

    __str__ = VRTError.__str__


class ByName(Mapping[str, V]):
    """A mapping whose error for a missing name points to the nearest one."""

    _WHAT: ClassVar[str]
    _items: FrozenMap[str, V]

    def __getitem__(self, name: str) -> V:
        if name not in self._items:
            raise MissingName(str(unknown_name(self._WHAT, name, self._items)))
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)


def data_frame(rows: list[dict[str, Any]], index: list[str]) -> Any:
    try:
        import pandas
    except ImportError:
        raise VRTError("A DataFrame needs pandas. Install it, or vrtkit's pandas extra.") from None
    return pandas.DataFrame(rows).set_index(index)


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """Such as "y[0]" and "y[1]", in the order of a flattened array; with no shape, just "y"."""
    return [f"{name}{list(index)}" for index in np.ndindex(shape)] if shape else [name]


def split_element(name: str) -> tuple[str, tuple[int, ...] | None]:
    """Part "z[3]" into "z" and (3,)."""
    found = re.fullmatch(r"(.+)\[(-?\d+(?:, ?-?\d+)*)\]", str(name), re.DOTALL)
    return (found[1], tuple(map(int, found[2].split(",")))) if found else (name, None)


def spaced(names: list[str], most: int) -> list[str]:
    """At most so many of them, evenly from the first to the last."""
    return list(dict.fromkeys(names[(len(names) - 1) * k // (most - 1)] for k in range(most)))
