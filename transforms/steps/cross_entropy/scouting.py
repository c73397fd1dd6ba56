"""Searching all round for the regions of a rare event.

It finds outcomes that give no level to climb, and regions that a climb has passed by. The inputs'
normal scores are spread wider than they are, and each hit is then drawn towards the origin for as
long as it stays a hit. That leaves it near the likeliest point of its region.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.pilot import Pilot
from vrtkit.transforms.steps.cross_entropy import proposals, spaces
from vrtkit.transforms.steps.cross_entropy.regions import MOST, Region

_NARROWEST, _WIDEST, _FURTHEST = 1.5, 5.0, 8.0
_MOST_BLOCKS, _BLENDS = 12, 8
_FACTORS = 0.6 ** (0.5 ** np.arange(4))  # a bisection, in logs
DRAWING_ROWS = _MOST_BLOCKS + 2 * len(_FACTORS) + _BLENDS  # the most that a hit takes to draw in
_MOST_HITS, _CLOUD = 128, 64
_FEWEST_ROWS, _FEWEST_HITS = 100, 16  # for a look to count as thorough
# A proposal leaves a point out if the point's weight is e^_FAR times the event's chance. A region
# whose density is e^-_REMOTE of the likeliest one's does not matter.
_FAR, _REMOTE = 5.0, 8.0


class Scout:
    """Points are the named inputs' normal scores, one above the other: (dimensions, points)."""

    def __init__(self, term: Term, inputs: Mapping[str, Input], pilot: Pilot) -> None:
        self._crude = {name: spaces.crude_law(given) for name, given in inputs.items()}
        self._inputs = inputs
        self._term, self._pilot, self._random = term, pilot, pilot.generator()
        self._ends = np.cumsum([math.prod(given.shape) for given in inputs.values()])
        self._blocks = min(self._ends[-1], _MOST_BLOCKS)
        self._reach = 1.5  # each look spreads wider, for the slighter regions that are left
        self.thorough = False

    def regions(
        self, rows: int, proposal: Mapping[str, Law] | None, log_chance: float
    ) -> list[Region]:
        """Those that the proposal leaves out, from at most twice `rows` replications.

        With no proposal, `log_chance` is only a bound on the event's.
        """
        from scipy.special import ndtri_exp

        if rows < 2:
            return []
        distance = max(-float(ndtri_exp(log_chance)), 0.0)
        least = float(np.clip(distance / 2, _NARROWEST, _WIDEST))
        spreads = np.geomspace(
            least, min(self._reach * least, _WIDEST) if proposal else _WIDEST, rows
        )
        self._reach *= 2
        # No score goes further than could matter, as a model may not be defined out there.
        far = np.sqrt(distance**2 + 2 * _REMOTE) if proposal else distance + _FURTHEST
        z = np.clip(spreads * self._random.standard_normal((self._ends[-1], rows)), -far, far)
        z = self._left_out(z[:, self._hit(z)], proposal, log_chance)
        most = min(rows // (self._blocks + 2 * len(_FACTORS) + _BLENDS), _MOST_HITS)
        self.thorough |= rows >= _FEWEST_ROWS and most >= min(z.shape[1], _FEWEST_HITS)
        z = z[:, :most]
        if not z.size or most < 2:
            return []
        z = z.repeat(2, axis=1) if z.shape[1] == 1 else z  # a pilot takes two replications
        z = self._left_out(drawn_in(z, self._hit, self._random), proposal, log_chance)
        heights = np.square(z).sum(axis=0) / 2
        top = distance**2 / 2 if proposal else heights.min(initial=np.inf)
        return [self._region(centre) for centre in _centres(z[:, heights < top + _REMOTE])]

    def _parts(self, z: Array) -> dict[str, Array]:
        return dict(zip(self._crude, np.split(z, self._ends[:-1]), strict=True))

    def _values(self, z: Array) -> dict[str, Array]:
        return {
            name: self._crude[name].score_inverter(own.shape[1], len(own))(own.copy())
            for name, own in self._parts(z).items()
        }

    def _hit(self, z: Array) -> Array:
        # A chance estimated above 1 leaves no distance, and that look is lost in the lower tail.
        # Making use of it would change the fits that checkpoints of version 1 must find again.
        z = np.nan_to_num(z, nan=-_FURTHEST)
        scores = {n: own.T.reshape(-1, *self._inputs[n].shape) for n, own in self._parts(z).items()}
        seen = self._pilot.evaluate(
            self._term, z.shape[1], distributions=self._inputs, scores=scores
        )
        hit: Array = np.nan_to_num(seen.values) != 0
        return hit

    def _left_out(self, z: Array, proposal: Mapping[str, Law] | None, log_chance: float) -> Array:
        if proposal is None or not z.size:
            return z
        values = self._values(z).items()
        ratio = sum(self._crude[name].log_ratio(proposal[name], x) for name, x in values)
        return z[:, ratio > log_chance + _FAR]

    def _region(self, centre: Array) -> Region:
        """The proposal for a cloud about the centre, narrow in the scores that are far out."""
        from scipy.special import ndtri

        grid = ndtri((np.arange(_CLOUD) + 0.5) / _CLOUD)
        cloud = centre[:, None] + grid / (1 + np.square(centre))[:, None]
        points = proposals.Points(self._values(cloud), np.full(_CLOUD, 1 / _CLOUD))
        return Region(proposals.nearest(self._crude, points))


def drawn_in(z: Array, hit: Callable[[Array], Array], random: np.random.Generator) -> Array:
    """Shrink the scores that do not matter, cap the rest, and blend points of one region."""

    def moved(to: Array) -> Array:
        return np.where(hit(to), to, z)

    count = min(len(z), _MOST_BLOCKS)
    blocks = random.random(z.shape).argsort(axis=0) % count
    for block in range(count):
        z = moved(np.where(blocks == block, z / 100, z))
    for factor in _FACTORS:
        cap = factor * np.abs(z).max(axis=0)
        z = moved(np.clip(z, -cap, cap))
    for step in range(_BLENDS):
        unit = z / np.maximum(np.linalg.norm(z, axis=0), 1e-300)
        cosines = unit.T @ unit
        if step % 2:
            alike = cosines >= 0
            z = moved(z @ alike / alike.sum(axis=0))
        else:
            liking = np.where(cosines < 0.99, cosines, -1) + random.random(cosines.shape)
            z = moved((z + z[:, liking.argmax(axis=1)]) / 2)
    for factor in _FACTORS:
        z = moved(factor * z)
    return z


def _centres(z: Array) -> list[Array]:
    """From the likeliest point on, each one that a shift to no earlier centre would serve."""
    found: list[Array] = []
    while z.size and len(found) < MOST:
        centre = z[:, np.square(z).sum(axis=0).argmin()]
        found.append(centre)
        z = z[:, centre @ centre - centre @ z > _FAR / 2]
    return found
