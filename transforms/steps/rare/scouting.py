"""Looking for the regions that a climb has passed by."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.steps.cross_entropy.scouting import DRAWING_ROWS, drawn_in
from vrtkit.transforms.steps.rare.tangents import Tangents
from vrtkit.transforms.steps.rare.terrain import HALVINGS, Terrain, depths

# A region whose density is e^-_REMOTE of the likeliest one's does not matter.
_REMOTE, _FURTHEST, _SLACK = 8.0, 8.0, 0.75
_MANY_AXES, _MOST_HITS, _MOST_LOOKS, _FEWEST_ROWS, _MOST_VAIN, _APART = 5, 24, 3, 64, 2, 0.6


class Scout:
    """Each look is told the `centres` of the known regions, and returns boundary points of others.

    An event of the chance that is expected has a boundary at this `distance`, if it is flat.
    """

    def __init__(self, terrain: Terrain, threshold: float, distance: float) -> None:
        self._terrain, self._threshold, self._distance = terrain, threshold, distance
        self._centres: list[Array] = []
        self._bounded = self.thorough = False
        self.tangents = Tangents(terrain, threshold, math.sqrt(distance**2 + 2 * _REMOTE) + 1)

    @property
    def _reach(self) -> float:
        """No point goes further than could matter, as a model may not be defined out there."""
        if not self._centres:
            return self._distance + _FURTHEST
        nearest = self._distance if self._bounded else min(map(np.linalg.norm, self._centres))
        return math.sqrt(nearest**2 + 2 * _REMOTE)

    def _hit(self, z: Array) -> Array:
        return self._terrain.hits(z, self._threshold)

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
        return self._terrain.roots(z, self._threshold)

    def look(self, centres: Sequence[Array], rows: int) -> list[Array]:
        """With no help from the heights, which may lead away from the likeliest region."""
        terrain, self._centres, self._bounded = self._terrain, list(centres), bool(centres)
        end = max(terrain.spare - rows, 0)
        if terrain.spare - end < _FEWEST_ROWS:
            return []
        if self._hit(np.zeros((1, terrain.size)))[0]:
            # Distance from the origin then says nothing of a region's chance.
            self.thorough = True
            return []
        met = terrain.points[terrain.heights > self._threshold]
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
        room = (rows - 2 * size) // HALVINGS
        # So many cannot lie on one plane, and a centre that seems to serve some is their blend.
        if len(z) >= _MANY_AXES and self._distance > 2:
            self._centres += list(self._roots(z[:room]))
        else:
            self._keep(self._roots(z[self._is_left_out(z)][:room]))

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
        if self.tangents.usable and self._centres and 2 * self.tangents.cost < rows - count:
            self._by_gradients(z, rows - count)
            return 0
        if not (len(z := z[:room])):
            return 0
        return self._keep(drawn_in(z.T, lambda to: self._stays(to.T), terrain.random).T)

    def _stays(self, z: Array) -> Array:
        """Whether each is a hit that no centre serves. One that is served is not tried."""
        found = self._is_left_out(z)
        found[found] = self._hit(z[found])
        return found

    def _by_gradients(self, hits: Array, rows: int) -> None:
        """Follow each hit that is still unexplained, until gradients lead to nothing new."""
        end, vain = self._terrain.spare - rows + self.tangents.cost, 0
        while len(hits) and vain < _MOST_VAIN:
            if self._terrain.spare < end:
                self.thorough = False
                return
            roots, flat = self.tangents.at(hits[0])
            # On a curve, a root is a poor centre, and is worth having only if it lies well apart.
            units = self._centres / np.linalg.norm(self._centres, axis=1, keepdims=True)
            new = [x for x in roots if flat or (units @ x).max() < _APART * np.linalg.norm(x)]
            self._centres += new
            hits, vain = hits[1:][self._is_left_out(hits[1:])], 0 if new else vain + 1
