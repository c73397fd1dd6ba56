"""A goal's heights over the normal scores of some inputs, and every point tried so far."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from vrtkit.experiments.basics.frozen import Array

Heights = Callable[[Array, bool], Array]  # at some points, and whether they are far-fetched
HALVINGS = 6


def depths(points: Array, centres: Sequence[Array]) -> Array:
    """How far each point lies beyond the plane through each centre: (points, centres)."""
    own = np.array(centres).reshape(-1, points.shape[1])
    lengths = np.maximum(np.linalg.norm(own, axis=1), 1e-300)
    return points @ own.T / lengths - lengths


class Terrain:
    """It may try so many `rows`. It is a Population, whose clones move as the engine's do.

    `waves` are orthonormal rows along which an event is likelier to lie than along others.
    """

    def __init__(
        self,
        heights: Heights,
        size: int,
        rows: int,
        random: np.random.Generator,
        waves: Array | None = None,
    ) -> None:
        self._at, self.size, self.random = heights, size, random
        self._points, self._heights, self._count = np.empty((rows, size)), np.empty(rows), 0
        self._reserved, self.waves = 0, np.zeros((0, size)) if waves is None else waves

    @property
    def points(self) -> Array:
        return self._points[: self._count]

    @property
    def heights(self) -> Array:
        return self._heights[: self._count]

    ranks = heights

    @property
    def spare(self) -> int:
        return len(self._heights) - self._count - self._reserved

    @contextmanager
    def reserving(self, rows: int) -> Iterator[None]:
        self._reserved += rows
        try:
            yield
        finally:
            self._reserved -= rows

    def draw(self, count: int) -> Array:
        return self.random.standard_normal((count, self.size))

    def add(self, z: Array, *, far: bool = False) -> Array:
        """Try these points, and return their numbers. The model may fail at `far` ones."""
        rows = slice(self._count, self._count + len(z))
        if len(z):
            self._points[rows], self._heights[rows], self._count = z, self._at(z, far), rows.stop
        return np.arange(rows.start, rows.stop)

    def hits(self, z: Array, threshold: float) -> Array:
        """Whether each of these points, which may be far out, is past the threshold."""
        rows = self.add(z, far=True)
        return self.heights[rows] > threshold

    def roots(self, z: Array, threshold: float) -> Array:
        """Where the rays to these hits enter the event, by halving."""
        inner, width = np.ones((len(z), 1)), 0.75
        for _ in range(HALVINGS if len(z) else 0):
            width /= 2
            inner -= width * self.hits((inner - width) * z, threshold)[:, None]
        return inner * z

    def clone(self, parents: Array, level: float, *, correlation: float) -> Array:
        noise = math.sqrt(1 - correlation**2) * self.draw(len(parents))
        return self.add(correlation * self._points[parents] + noise)
