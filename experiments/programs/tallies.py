"""What a survey sees each place draw."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
from attrs import Factory, define, evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.family import STANDARD_NORMAL, Family
from vrtkit.experiments.programs.methods.families import has_table
from vrtkit.experiments.programs.methods.sources import Source
from vrtkit.experiments.sampling.streams.cursors import Cursor

_MOST_VALUES, _FEWEST_SEEDS = 256, 1000


@define(eq=False)
class Drawn:
    """One place's `counts` by replication, and a few of the `laws` and `placements` that it had.

    `values` are some of the whole numbers that it gave from a wide range, which may become seeds.
    """

    counts: Counter[int] = Factory(Counter)
    laws: set[tuple[str, tuple[float, ...] | None]] = Factory(set)
    placements: set[tuple[float, float] | None] = Factory(set)
    values: set[int] = Factory(set)

    def add(self, family: str, shapes: tuple[Any, ...], loc: Any, scale: Any) -> None:
        if len(self.laws) < 2 or (len(self.laws) < 3 and family not in dict(self.laws)):
            self.laws.add((family, _plain(*shapes)))
        if len(self.placements) < 2:
            self.placements.add(_plain(loc, scale))

    def merged(self, other: Drawn) -> Drawn:
        laws, placements = self.laws | other.laws, self.placements | other.placements
        return Drawn(self.counts + other.counts, laws, placements, self.values | other.values)

    @property
    def families(self) -> tuple[str, ...]:
        return tuple(sorted(dict(self.laws)))

    def declared(self) -> tuple[Family, bool, str]:
        """The law of its stream, whether that is of normal scores, and all this in words."""
        if not self.laws:
            return Family("uniform"), False, "the original method, seeded by a uniform()"
        (family, shapes), *others = self.laws
        if others or shapes is None or not has_table(family, shapes):
            return STANDARD_NORMAL, True, f"{' or '.join(self.families)}, varying; from a norm()"
        law, (placement, *moved) = Family(family, shapes), self.placements
        if moved or placement is None or not placement[1] > 0:
            return law, False, f"{law.describe()}, moved and scaled"
        law = evolve(law, loc=placement[0], scale=placement[1])
        return law, False, law.describe()


def _plain(*values: Any) -> Any:
    """The values as floats, or None unless they are finite numbers."""
    with suppress(TypeError, ValueError):
        if not any(map(np.ndim, values)) and all(map(math.isfinite, values)):
            return tuple(map(float, values))
    return None


class Tallied(Source):
    """A source that notes each call in a replication."""

    __slots__ = ("_drawn", "_last", "_number")

    def __init__(self, cursor: Cursor, drawn: Drawn, number: int) -> None:
        super().__init__(cursor)
        self._drawn, self._number = drawn, number
        self._last: tuple[Any, ...] = ()

    def one(self, family: str, shapes: tuple[Any, ...] = (), loc: Any = 0, scale: Any = 1) -> Any:
        found = super().one(family, shapes, loc, scale)
        if (call := (family, shapes, loc, scale)) != self._last:
            self._drawn.add(*call)
            self._last = call
        self._drawn.counts[self._number] += 1
        return found

    def many(
        self, family: str, shapes: tuple[Any, ...], loc: Any, scale: Any, shape: tuple[int, ...]
    ) -> Array:
        found = super().many(family, shapes, loc, scale, shape)
        self._drawn.add(family, shapes, loc, scale)
        self._drawn.counts[self._number] += found.size
        return found

    def entropy(self) -> int:
        self._drawn.counts[self._number] += 2
        return super().entropy()

    def gave(self, value: Any) -> None:
        values = self._drawn.values
        if len(values) < _MOST_VALUES and isinstance(value, Integral | np.ndarray):
            values |= wide_numbers(value)


def wide_numbers(value: Any) -> set[int]:
    """The whole numbers in it that are too large to be met twice by chance."""
    if isinstance(value, np.ndarray):
        value = value.ravel()[:_MOST_VALUES].tolist() if value.dtype.kind in "iu" else []
    each = value if isinstance(value, list | tuple) else [value]
    return {int(x) for x in each if isinstance(x, Integral) and int(x) >= _FEWEST_SEEDS}
