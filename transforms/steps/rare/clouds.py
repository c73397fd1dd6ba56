"""Weighted points in an event: what they show beyond their noise, and their clusters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array

FEWEST = 6  # effective points, for anything to be fitted
FEW_DIMENSIONS, MANY_DIMENSIONS = 4, 13
_MOST_AXES, _MOST_DEPTH, _MOST_SHARP, _COPIES = 8, 5, 24, 4


def _waves(x: Array, blocks: Sequence[int], back: bool = False) -> Array:
    """The cosine transform of each input's elements, which is orthogonal."""
    from scipy.fft import dct, idct

    parts = np.split(x, np.cumsum(blocks)[:-1], axis=1)
    return np.hstack([(idct if back else dct)(part, norm="ortho") for part in parts])


@frozen(eq=False, slots=False)
class Cloud:
    """Points (rows), and weights of any sum. So many `copies` of a point tell no more than one.

    `blocks` are the sizes of the inputs that lie side by side in a point.
    """

    points: Array
    weights: Array
    blocks: tuple[int, ...]
    copies: float = 1.0

    @classmethod
    def of_chains(cls, points: Array, blocks: tuple[int, ...]) -> Cloud:
        """Clones are alike. Most coordinates have a mean of 0, so theirs show how much alike."""
        found = cls(points, np.ones(len(points)), blocks, _COPIES)
        if points.shape[1] < MANY_DIMENSIONS:
            return found
        ratios = (x.mean(axis=0) ** 2 / np.square(x).mean(axis=0) for x in found._bases)
        noise = min(float(np.median(each)) for each in ratios) / 0.455
        return evolve(found, copies=min(max(_COPIES, noise * len(points)), len(points)))

    @cached_property
    def mass(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def effective(self) -> float:
        return self.mass**2 / (self.weights @ self.weights) / self.copies if self.mass else 0.0

    @cached_property
    def mean(self) -> Array:
        return self.weights @ self.points / self.mass

    @cached_property
    def square(self) -> float:
        """The mean square of a coordinate."""
        norms = np.einsum("ij,ij->i", self.points, self.points)
        return float(self.weights @ norms) / self.mass / len(self.mean)

    @property
    def variance(self) -> float:
        return max(self.square - self.mean @ self.mean / len(self.mean), 1e-12)

    @property
    def noise(self) -> float:
        """The variance of a coordinate's mean."""
        unsure = self.copies > 1 or self.effective < FEWEST
        return max(self.variance, unsure) / max(self.effective, 1)

    def part(self, chosen: Array) -> Cloud:
        return Cloud(self.points[chosen], self.weights[chosen], self.blocks, self.copies)

    @cached_property
    def _bases(self) -> list[Array]:
        wavy = max(self.blocks) >= FEW_DIMENSIONS
        return [self.points, *([_waves(self.points, self.blocks)] if wavy else [])]

    @cached_property
    def lens(self) -> Array:
        """Orthonormal rows, along which it plainly differs from the crude law.

        Few points cannot show a general direction among many. But an event most often depends on a
        few of the elements or, along a path, on a few of its waves, and those can be picked out.
        """
        size, weights, best = len(self.mean), self.weights / self.mass, (0.0, 0, np.zeros(0, int))
        if size < MANY_DIMENSIONS:
            return np.zeros((0, size))
        for index, x in enumerate(self._bases):
            means, squares = weights @ x, weights @ np.square(x)
            usual = max(float(np.median(squares)), 0.7)
            spread = np.maximum(squares - means**2, usual) / usual
            evidence = self.effective * (means**2 / usual + spread - 1 - np.log(spread)) / 2
            evidence -= 1 + 0.6 * math.log(size)
            chosen = np.argsort(-evidence)[: min((evidence > 0).sum(), _MOST_SHARP)]
            best = max(best, (float(evidence[chosen].sum()), index, chosen), key=lambda x: x[0])
        rows = np.zeros((len(best[2]), size))
        rows[np.arange(len(rows)), best[2]] = 1
        return _waves(rows, self.blocks, back=True) if best[1] else rows

    def cleaned(self, vector: Array) -> Array:
        """Part of its mean, less what is likely to be noise."""
        seen = vector @ self.lens.T @ self.lens
        rest, free = vector - seen, len(vector) - len(self.lens)
        kept = max(1 - 1.3 * (free - 1) * self.noise / max(rest @ rest, 1e-300), 0)
        return seen + kept * rest

    @cached_property
    def centre(self) -> Array:
        return self.cleaned(self.mean) if len(self.mean) >= FEW_DIMENSIONS else self.mean

    def spectrum(self, gaps: Array) -> tuple[Array, Array]:
        """The variances of these centred points along their principal axes, and the axes."""
        scaled = gaps * np.sqrt(self.weights / self.mass)[:, None]
        if len(gaps) >= gaps.shape[1] or gaps.shape[1] <= _MOST_SHARP:
            sizes, axes = np.linalg.eigh(scaled.T @ scaled)
            return np.maximum(sizes[::-1], 0), axes.T[::-1]
        sizes, mixes = np.linalg.eigh(scaled @ scaled.T)
        sizes, mixes = np.maximum(sizes[: -_MOST_AXES - 1 : -1], 1e-300), mixes.T[::-1]
        return sizes, mixes[: len(sizes)] @ scaled / np.sqrt(sizes)[:, None]

    def clusters(self) -> list[Cloud]:
        """It is halved as far as it spreads, and halves that do not pay are joined again."""
        ways, rows = [self], np.arange(len(self.points))
        if len(self.lens):
            ways.insert(0, evolve(self, points=self.points @ self.lens.T))
        for way in ways if self.effective >= FEWEST / 2 else ():
            if len(parts := _divided(way, rows, _MOST_DEPTH)[1]) > 1:
                return list(map(self.part, parts))
        return [self]


def _divided(cloud: Cloud, rows: Array, depth: int) -> tuple[float, list[Array]]:
    """The cost of describing it by a round normal law for each cluster, and the clusters' rows."""
    size, count = cloud.points.shape[1], cloud.effective
    least = 0.4 if size < FEW_DIMENSIONS else 1.0
    whole = size / 2 * (math.log(max(cloud.variance, least)) + 2 / max(count, 1)), [rows]
    if count < FEWEST / 2 or not depth or cloud.variance * size < 2 or cloud.variance < least:
        return whole
    sizes, axes = cloud.spectrum(gaps := cloud.points - cloud.mean)
    # Marchenko and Pastur's edge: the largest variance that pure noise would show.
    if sizes[0] < 1.5 * (1 + math.sqrt(size / count / cloud.copies)) ** 2:
        return whole
    side, weights = gaps @ axes[0] > 0, cloud.weights
    for turn in range(3):
        if side.all() or not side.any():
            return whole
        if turn < 2:
            a, b = (w @ gaps / w.sum() for w in (weights * side, weights * ~side))
            side = gaps @ (a - b) > (a @ a - b @ b) / 2
    cost, found = 0.0, []
    for chosen in side, ~side:
        own, parts = _divided(half := cloud.part(chosen), rows[chosen], depth - 1)
        cost += half.mass / cloud.mass * (own - math.log(half.mass / cloud.mass))
        found += parts
    return (cost, found) if cost < whole[0] else whole
