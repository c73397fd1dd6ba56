"""Looking for the regions that a climb has passed by."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.steps.cross_entropy.scouting import DRAWING_ROWS, drawn_in
from vrtkit.transforms.steps.rare.clouds import MANY_DIMENSIONS
from vrtkit.transforms.steps.rare.terrain import Terrain

# A region whose density is e^-_REMOTE of the likeliest one's does not matter.
_REMOTE, _FURTHEST, _SLACK = 8.0, 8.0, 0.75
_MANY_AXES, _HALVINGS, _MOST_HITS, _MOST_LOOKS, _FEWEST_ROWS = 5, 6, 24, 3, 64
_STEP, _MOST_VAIN, _MOST_SPANNED = 1e-3, 2, 20


def depths(points: Array, centres: Sequence[Array]) -> Array:
    """How far each point lies beyond the plane through each centre: (points, centres)."""
    own = np.array(centres).reshape(-1, points.shape[1])
    lengths = np.maximum(np.linalg.norm(own, axis=1), 1e-300)
    return points @ own.T / lengths - lengths


class Scout:
    """Each look is told the `centres` of the known regions, and returns boundary points of others.

    An event of the chance that is expected has a boundary at this `distance`, if it is flat.
    """

    def __init__(self, terrain: Terrain, threshold: float, distance: float) -> None:
        self._terrain, self.threshold, self._distance = terrain, threshold, distance
        self._centres: list[Array] = []
        self._planes: list[Array] = []
        self._afar = np.zeros((0, terrain.size))  # hits from all round that are yet to be used
        self._vain, self._bounded, self.thorough = 0, False, False

    @property
    def _reach(self) -> float:
        """No point goes further than could matter, as a model may not be defined out there."""
        if not self._centres:
            return self._distance + _FURTHEST
        nearest = self._distance if self._bounded else min(map(np.linalg.norm, self._centres))
        return math.sqrt(nearest**2 + 2 * _REMOTE)

    @property
    def has_planes(self) -> bool:
        return bool(self._planes)

    @property
    def lens(self) -> Array:
        """Orthonormal rows that span the normals of the tangent planes, or else the terrain's."""
        if not 1 < len(self._planes) <= 2 * _MOST_SPANNED:
            return self._terrain.waves
        normals = self._planes / np.linalg.norm(self._planes, axis=1, keepdims=True)
        _, sizes, rows = np.linalg.svd(normals, full_matrices=False)
        return rows[sizes > 0.1][:_MOST_SPANNED]

    def _hit(self, z: Array) -> Array:
        rows = self._terrain.add(z, far=True)
        return self._terrain.heights[rows] > self.threshold

    def _is_left_out(self, z: Array) -> Array:
        return depths(z, self._centres).max(axis=1, initial=-np.inf) < -_SLACK

    def _keep(self, z: Array) -> int:
        """From the likeliest point on, each that no earlier centre serves."""
        before, z = len(self._centres), z[self._is_left_out(z)]
        while len(z) and (lengths := np.linalg.norm(z, axis=1)).min() < self._reach:
            self._centres.append(z[lengths.argmin()])
            z = z[self._is_left_out(z)]
        return len(self._centres) - before

    def _roots(self, z: Array) -> Array:
        """Where the rays to these hits enter the event, by halving."""
        inner, width = np.ones((len(z), 1)), 0.75
        for _ in range(_HALVINGS if len(z) else 0):
            width /= 2
            inner -= width * self._hit((inner - width) * z)[:, None]
        return inner * z

    def look(self, centres: Sequence[Array], rows: int) -> list[Array]:
        """With no help from the heights, which may lead away from the likeliest region."""
        terrain, self._centres, self._bounded = self._terrain, list(centres), bool(centres)
        end = max(terrain.spare - rows, 0)
        if terrain.spare - end < _FEWEST_ROWS:
            return []
        if self._hit(np.zeros((1, terrain.size)))[0]:
            # Distance from the origin then says nothing of a region's chance.
            self.thorough, self._vain = True, _MOST_VAIN
            return []
        met = terrain.points[terrain.heights > self.threshold]
        self._along_axes(terrain.spare - end)
        if len(met := met[self._is_left_out(met)]) and not centres:
            self._keep(met[np.linalg.norm(met, axis=1).argmin(), None])
        for _ in range(_MOST_LOOKS):
            rows = terrain.spare - end
            if rows < _FEWEST_ROWS or not (self._all_round(rows) or not self._centres):
                break
        return self._centres[len(centres) :]

    def _along_axes(self, rows: int) -> None:
        """One input alone often brings an event about, as in a series system or a heavy tail."""
        size = self._terrain.size
        if 2 * size > 0.3 * rows:
            return
        z = self._reach * np.vstack([np.eye(size), -np.eye(size)])
        z = z[self._hit(z)]
        # So many cannot lie on one plane, and a centre that seems to serve some is their blend.
        if len(z) >= _MANY_AXES and self._distance > 2:
            self._centres += list(self._roots(z[: max(rows - 2 * size, 0) // _HALVINGS]))
        else:
            self._keep(self._roots(z[self._is_left_out(z)]))

    def _all_round(self, rows: int) -> int:
        """Spread the scores wide, and draw new hits in towards their regions' likeliest points."""
        terrain, size = self._terrain, self._terrain.size
        count = min(rows // 3, 100 + 10 * size, 200) if self._centres else rows // 3
        z = terrain.draw(count)
        # Points on a shell, far enough out for a fair share to pass a plane at that distance.
        most = self._reach * max(1, math.sqrt(size) / 1.8)
        least = most * (0.7 if self._centres else 0.3)
        z *= np.linspace(least, most, count)[:, None] / np.linalg.norm(z, axis=1, keepdims=True)
        z = np.clip(z, -self._reach, self._reach)
        z = z[self._stays(z)]
        room = min((rows - count) // DRAWING_ROWS, _MOST_HITS)
        self.thorough |= room >= min(len(z), 4)
        if self._has_slopes and self._centres:
            found = self.tangents(z, 1, rows - count)
            self._centres, self._afar = self._centres + found, z[1:]
            return 0
        if not (len(z := z[:room])):
            return 0
        return self._keep(drawn_in(z.T, lambda to: self._stays(to.T), terrain.random).T)

    def _stays(self, z: Array) -> Array:
        """Whether each is a hit that no centre serves. One that is served is not tried."""
        found = self._is_left_out(z)
        found[found] = self._hit(z[found])
        return found

    @property
    def _has_slopes(self) -> bool:
        heights = self._terrain.heights[-500:]
        return self._terrain.size >= MANY_DIMENSIONS and len(np.unique(heights)) > len(heights) / 4

    def outskirts(self, lower: Array, rows: int) -> list[Array]:
        """Planes that no proposal's hits would suggest: from far hits, and from `lower` levels.

        Along a path, those are the latest and the earliest ways to the event.
        """
        end, found = self._terrain.spare - rows, []
        for points in (*lower[:, None], self._afar, self._afar):
            if len(points) and self._planes:
                order = np.argsort(depths(points, self._planes).max(axis=1))
                found += self.tangents(
                    points[order[len(order) // 2 :]], 1, self._terrain.spare - end
                )
                self._vain = 0
        return found

    def tangents(self, hits: Array, count: int, rows: int) -> list[Array]:
        """The nearest points of so many tangent planes near these hits, and of their mirrors.

        In many dimensions a hit says little of its region, and on a plane its gradient says all.
        Gradients are given up once the boundary turns out to be curved.
        """
        terrain, known = self._terrain, len(self._planes)
        end = max(terrain.spare - rows, 0) + terrain.size + 1 + 4 * _HALVINGS
        for _ in range(count if self._has_slopes else 0):
            hits = hits[depths(hits, self._planes).max(axis=1, initial=-np.inf) < -0.6]
            if self._vain >= _MOST_VAIN or terrain.spare < end or not len(hits):
                break
            found, hits = self._tangent(hits[0]), hits[1:]
            self._vain = 0 if found else self._vain + 1 + (not self._planes)
            self._planes += found
        return self._planes[known:]

    def _tangent(self, hit: Array) -> list[Array]:
        terrain = self._terrain
        tried = terrain.add(hit + _STEP * np.eye(len(hit) + 1, len(hit), -1), far=True)
        heights = terrain.heights[tried]
        if not np.isfinite(heights).all() or not np.ptp(heights):
            return []
        slope = (heights[1:] - heights[0]) / np.ptp(heights)
        normal = slope / np.linalg.norm(slope)
        z = (self._reach + 1) * np.array([normal, -normal])
        sides = self._hit(z)
        roots = self._roots(z[sides])
        if not sides[0]:
            return []
        # If it is a plane, it crosses the hit's own line about where it crosses the origin's.
        beside = hit + (np.linalg.norm(roots[0]) + 0.15 - hit @ normal) * normal
        inside = heights[0] > self.threshold
        flat = not (inside and np.linalg.norm(roots[0]) > hit @ normal + 0.3)
        flat = flat and self._hit(beside[None])[0]
        return list(roots) if flat else []
