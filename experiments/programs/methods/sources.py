"""One place's variates in one replication."""

from __future__ import annotations

import math
from random import Random
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.programs.methods.families import FAMILIES
from vrtkit.experiments.sampling.streams.cursors import Cursor

_LEAST, _MOST = 2.0**-1000, 1 - 2.0**-53
MOST_CHOICES = 2**32  # past this, one uniform has too few digits to pick evenly
_ROOT_HALF = math.sqrt(0.5)


class Declined(Exception):
    """A call that is left to the original method, which draws or says what is wrong."""


class Source:
    """The stream has the law that the place was seen to have, and a technique may replace that.

    A call for the same family and shapes moves and scales the stream's variate. A place whose
    shapes vary has a stream of normal `scores`, and each call inverts its own law at those. Any
    other call inverts the stream's uniform, which weights and controls then leave out.
    """

    __slots__ = ("_cursor", "_family", "_loc", "_private", "_scale", "_scores", "_shapes")

    def __init__(self, cursor: Cursor, law: Family | None = None, scores: bool = False) -> None:
        self._cursor, self._scores, self._private = cursor, scores, dict[type, Any]()
        self._family, self._shapes = (law.name, law.shapes) if law else ("", ())
        self._loc, self._scale = (law.loc, law.scale) if law else (0.0, 1.0)

    def one(self, family: str, shapes: tuple[Any, ...] = (), loc: Any = 0, scale: Any = 1) -> Any:
        """A float, or an int from a discrete law."""
        if family == self._family and shapes == self._shapes:
            x = self._cursor.next(None)
            if loc == self._loc and scale == self._scale:
                return x
            if type(x) is int:
                return x - int(self._loc) + loc
            return loc + (x - self._loc) / self._scale * scale
        standard = FAMILIES[family]
        if not standard.takes(*shapes):
            raise Declined
        if self._scores:
            u = math.erfc(-_ROOT_HALF * self._cursor.next(None)) / 2
        elif (u := self._cursor.uniform()) < 0:
            u += 1
        x = standard.quantile(min(max(u, _LEAST), _MOST), *shapes)
        return int(x) + loc if standard.discrete else loc + scale * float(x)

    def many(
        self, family: str, shapes: tuple[Any, ...], loc: Any, scale: Any, shape: tuple[int, ...]
    ) -> Array:
        """A new array, against which the parameters broadcast."""
        standard, count = FAMILIES[family], math.prod(shape)
        if family == self._family and not any(map(np.ndim, shapes)) and shapes == self._shapes:
            x = self._cursor.several(None, count).reshape(shape)
            scale = scale / self._scale
            loc = loc - self._loc * scale if self._loc else loc
        else:
            if not np.all(standard.takes(*shapes)):
                raise Declined
            if self._scores:
                u = tails.from_scores(self._cursor.several(None, count))
            else:
                u = self._cursor.uniforms(count)
            u = np.clip(np.where(u < 0, u + 1, u), _LEAST, _MOST).reshape(shape or 1)
            x = np.reshape(standard.quantile(u, *shapes), shape)
        if standard.discrete:
            return np.asarray(x + loc).astype(np.int64, copy=False)
        if np.ndim(scale) or scale != 1:
            x *= scale
        if np.ndim(loc) or loc:
            x += loc
        return x

    def index(self, count: int) -> int:
        """One of 0, …, count − 1."""
        if not 0 < count <= MOST_CHOICES:
            raise Declined
        return min(max(int(self.one("uniform") * count), 0), count - 1)

    def indices(self, count: Any, shape: tuple[int, ...]) -> Array:
        if not np.all((count > 0) & (count <= MOST_CHOICES)):
            raise Declined
        return np.clip(
            (self.many("uniform", (), 0, 1, shape) * count).astype(np.int64), 0, count - 1
        )

    def order(self, count: int) -> Array:
        """A permutation. Each item has a key, so a longer list keeps the order of a shorter one."""
        return self.many("uniform", (), 0, 1, (count,)).argsort()

    def entropy(self) -> int:
        """A seed, from two uniforms that no technique has made less even."""
        first, second = (int(abs(self._cursor.uniform()) * 2**52) for _ in range(2))
        return first << 52 | second

    def gave(self, value: Any) -> None:
        """Hear of a whole number that the program was given. Only a survey listens."""

    def private(self, kind: type) -> Any:
        """A generator for the calls that have no inverse, seeded by this place and replication."""
        if kind not in self._private:
            seed = self.entropy()
            self._private[kind] = Random(seed) if kind is Random else kind(np.random.PCG64(seed))
        return self._private[kind]
