"""Looking for the regions that a climb has passed by, with no help from the heights."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.steps.cross_entropy.scouting import DRAWING_ROWS, drawn_in
from vrtkit.transforms.steps.rare.terrain import Terrain

# A region whose density is e^-_REMOTE of the likeliest one's does not matter.
_REMOTE, _FURTHEST, _SLACK = 8.0, 8.0, 0.75
_MANY_AXES, _HALVINGS, _MOST_HITS, _MOST_LOOKS, _FEWEST_ROWS = 5, 5, 24, 3, 64


def depths(points: Array, centres: Sequence[Array]) -> Array:
    """How far each point lies beyond the plane through each centre: (points, centres)."""
    own = np.array(centres).reshape(-1, points.shape[1])
    lengths = np.maximum(np.linalg.norm(own, axis=1), 1e-300)
    return points @ own.T / lengths - lengths


class Scout:
    """`centres` are those of the regions that are known, and it adds to them.

    An event of the chance that is expected has a boundary at this `distance`, if it is flat.
    """

    def __init__(
        self, terrain: Terrain, threshold: float, centres: list[Array], distance: float
    ) -> None:
        self._terrain, self._threshold, self._distance = terrain, threshold, distance
        self.centres, self._known, self.thorough = centres, len(centres), False

    @property
    def _reach(self) -> float:
        """No point goes further than could matter, as a model may not be defined out there."""
        if not self.centres:
            return self._distance + _FURTHEST
        nearest = self._distance if self._known else min(map(np.linalg.norm, self.centres))
        return math.sqrt(nearest**2 + 2 * _REMOTE)

    def _hit(self, z: Array) -> Array:
        rows = self._terrain.add(z, far=True)
        return self._terrain.heights[rows] > self._threshold

    def _left_out(self, z: Array) -> Array:
        return z[depths(z, self.centres).max(axis=1, initial=-np.inf) < -_SLACK]

    def _keep(self, z: Array) -> int:
        """From the likeliest point on, each that no earlier centre serves."""
        before, z = len(self.centres), self._left_out(z)
        while len(z) and (lengths := np.linalg.norm(z, axis=1)).min() < self._reach:
            self.centres.append(z[lengths.argmin()])
            z = self._left_out(z)
        return len(self.centres) - before

    def look(self, rows: int) -> None:
        terrain = self._terrain
        end = max(terrain.spare - rows, 0)
        if terrain.spare - end < _FEWEST_ROWS:
            return
        if self._hit(np.zeros((1, terrain.size)))[0]:
            self.thorough = True  # distance from the origin then says nothing of a region's chance
            return
        self._along_axes(terrain.spare - end)
        for look in range(_MOST_LOOKS):
            rows = terrain.spare - end
            if rows < _FEWEST_ROWS or not (self._all_round(rows, look) or not self.centres):
                break

    def _along_axes(self, rows: int) -> None:
        """One input alone often brings an event about, as in a series system or a heavy tail."""
        size = self._terrain.size
        if 2 * size > 0.6 * rows:
            return
        z = self._reach * np.vstack([np.eye(size), -np.eye(size)])
        z = z[self._hit(z)]
        # So many cannot lie on one plane, and a centre that seems to serve some is their blend.
        many = len(z) >= _MANY_AXES and self._distance > 2
        z = (z if many else self._left_out(z))[: (rows - 2 * size) // _HALVINGS]
        if len(z):
            inner, width = np.ones((len(z), 1)), 0.75
            for _ in range(_HALVINGS):
                width /= 2
                inner -= width * self._hit((inner - width) * z)[:, None]
            if many:
                self.centres += list(inner * z)
            self._keep(inner * z)

    def _all_round(self, rows: int, look: int) -> int:
        """Spread the scores wide, and draw new hits in towards their regions' likeliest points."""
        terrain, size = self._terrain, self._terrain.size
        count = min(rows // 3, 100 + 20 * size) if self.centres else rows // 3
        z = terrain.draw(count)
        # Points on a shell, far enough out for a fair share to pass a plane at that distance.
        most = self._reach * max(1, math.sqrt(size) / 1.8)
        least = most * (0.7 if self.centres else 0.3)
        z *= np.linspace(least, most, count)[:, None] / np.linalg.norm(z, axis=1, keepdims=True)
        z = self._left_out(np.clip(z, -self._reach, self._reach))
        z = z[self._hit(z)]
        room = min((rows - count) // DRAWING_ROWS, _MOST_HITS)
        self.thorough |= room >= min(len(z), 4)
        if not (len(z := z[:room])):
            return 0
        return self._keep(drawn_in(z.T, lambda to: self._stays(to.T), terrain.random).T)

    def _stays(self, z: Array) -> Array:
        """Whether each is a hit that no centre serves. One that is served is not tried."""
        found = depths(z, self.centres).max(axis=1, initial=-np.inf) < -_SLACK
        found[found] = self._hit(z[found])
        return found
