"""The planes that touch an event's boundary, from the gradients of its heights.

Among many inputs a hit says little of its region. On a flat boundary, its gradient says all.
"""

from __future__ import annotations

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.steps.rare.clouds import MANY_DIMENSIONS
from vrtkit.transforms.steps.rare.terrain import HALVINGS, Terrain, depths

_STEP, _MOST_VAIN, _MOST_SPANNED, _SERVED = 1e-3, 2, 20, 0.6


class Tangents:
    """`planes` has the point of each that is nearest to the origin, if that is within `reach`."""

    def __init__(self, terrain: Terrain, threshold: float, reach: float) -> None:
        self._terrain, self._threshold, self._reach = terrain, threshold, reach
        self.planes: list[Array] = []
        self._vain = 0

    @property
    def cost(self) -> int:
        """The most rows that one takes."""
        return self._terrain.size + 4 + 2 * HALVINGS

    @property
    def usable(self) -> bool:
        heights = self._terrain.heights[-500:]
        return self._terrain.size >= MANY_DIMENSIONS and len(np.unique(heights)) > len(heights) / 4

    @property
    def lens(self) -> Array:
        """Orthonormal rows that span the planes' normals, or else the terrain's waves."""
        if not 1 < len(self.planes) <= 2 * _MOST_SPANNED:
            return self._terrain.waves
        normals = self.planes / np.linalg.norm(self.planes, axis=1, keepdims=True)
        _, sizes, rows = np.linalg.svd(normals, full_matrices=False)
        return rows[sizes > 0.1][:_MOST_SPANNED]

    def at(self, point: Array) -> tuple[list[Array], bool]:
        """The boundary's points along the gradient here and against it, and whether it is flat."""
        terrain = self._terrain
        tried = terrain.add(point + _STEP * np.eye(len(point) + 1, len(point), -1), far=True)
        heights = terrain.heights[tried]
        if not np.isfinite(heights).all() or not np.ptp(heights):
            return [], False
        slope = (heights[1:] - heights[0]) / np.ptp(heights)
        normal = slope / np.linalg.norm(slope)
        z = self._reach * np.array([normal, -normal])
        if not (sides := terrain.hits(z, self._threshold))[0]:
            return [], False
        roots = list(terrain.roots(z[sides], self._threshold))
        # A plane crosses the point's own line where it crosses the origin's.
        short = np.linalg.norm(roots[0]) - point @ normal
        flat = not (heights[0] > self._threshold and short > 0.3)
        flat = flat and terrain.hits(point + (short + 0.15) * normal[None], self._threshold)[0]
        self.planes += roots if flat else []
        return roots, bool(flat)

    def near(self, points: Array, count: int, rows: int) -> list[Array]:
        """New planes, from so many of the first points that none serves. It gives up on a curve."""
        known, end = len(self.planes), max(self._terrain.spare - rows, 0) + self.cost
        for _ in range(count if self.usable else 0):
            points = points[depths(points, self.planes).max(axis=1, initial=-np.inf) < -_SERVED]
            if self._vain >= _MOST_VAIN or self._terrain.spare < end or not len(points):
                break
            flat, points = self.at(points[0])[1], points[1:]
            self._vain = 0 if flat else self._vain + 1 + (not self.planes)
        return self.planes[known:]
