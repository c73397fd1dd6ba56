"""Weighted points in an event: what they show beyond their noise, and their clusters."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array

FEWEST = 6  # effective points, for anything to be fitted
FEW_DIMENSIONS, MANY_DIMENSIONS = 4, 13
_MOST_DEPTH, _COPIES = 5, 4


@frozen(eq=False, slots=False)
class Cloud:
    """Points (rows), and weights of any sum. So many `copies` of a point tell no more than one.

    Few points cannot show a direction among many. So a `lens` has orthonormal rows that span those
    in which the event is known or likely to lie.
    """

    points: Array
    weights: Array
    lens: Array
    copies: float = 1.0

    @classmethod
    def of_chains(cls, points: Array, lens: Array) -> Cloud:
        """Clones are alike. Most coordinates have a mean near 0, so theirs show how much alike."""
        found = cls(points, np.ones(len(points)), lens, _COPIES)
        if points.shape[1] < MANY_DIMENSIONS:
            return evolve(found, copies=_COPIES * (1 + (points.shape[1] > FEW_DIMENSIONS)))
        noise = float(np.median(found.mean**2 / np.square(points).mean(axis=0))) / 0.455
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
        return Cloud(self.points[chosen], self.weights[chosen], self.lens, self.copies)

    def cleaned(self, vector: Array) -> Array:
        """Part of its mean, less what is likely to be noise."""
        own = self.lens @ vector
        rest, free = vector - own @ self.lens, len(vector) - len(self.lens)
        large = rest * (np.square(rest) > (2 * math.log(len(rest)) + 3) * self.noise)
        rest = rest - large
        seen = own * np.maximum(1 - self.noise / np.maximum(own**2, 1e-300), 0) @ self.lens
        kept = max(1 - 1.3 * (free - 1) * self.noise / max(rest @ rest, 1e-300), 0)
        return seen + large + kept * rest

    @cached_property
    def centre(self) -> Array:
        return self.cleaned(self.mean) if len(self.mean) >= FEW_DIMENSIONS else self.mean

    def spectrum(self, gaps: Array) -> tuple[Array, Array]:
        """The variances of these centred points along their principal axes, and the axes.

        For a few points in many dimensions, it has only the first.
        """
        scaled = gaps * np.sqrt(self.weights / self.mass)[:, None]
        if len(gaps) >= gaps.shape[1] or gaps.shape[1] <= 2 * MANY_DIMENSIONS:
            sizes, axes = np.linalg.eigh(scaled.T @ scaled)
            return np.maximum(sizes[::-1], 0), axes.T[::-1]
        sizes, mixes = np.linalg.eigh(scaled @ scaled.T)
        sizes, mixes = np.maximum(sizes[:-2:-1], 1e-300), mixes.T[::-1]
        return sizes, mixes[: len(sizes)] @ scaled / np.sqrt(sizes)[:, None]

    def clusters(self) -> list[Cloud]:
        """It is halved as far as it spreads, and halves that do not pay are joined again."""
        ways = [evolve(self, points=self.points @ self.lens.T)] if len(self.lens) else []
        for seen in [*ways, self]:
            if len(parts := _divided(seen, np.arange(len(self.points)), _MOST_DEPTH)[1]) > 1:
                return list(map(self.part, parts))
        return [self]


def _divided(cloud: Cloud, rows: Array, depth: int) -> tuple[float, list[Array]]:
    """The cost of describing it by a round normal law for each cluster, and the clusters' rows."""
    size, count = cloud.points.shape[1], cloud.effective
    least = 0.25 if size < FEW_DIMENSIONS else 1.0
    whole = size / 2 * (math.log(max(cloud.variance, least)) + 2 / max(count, 1)), [rows]
    if count < FEWEST / 2 or not depth or cloud.variance * size < 1.2 or cloud.variance < least:
        return whole
    if size > 4 * count * cloud.copies:
        return whole
    sizes, axes = cloud.spectrum(gaps := cloud.points - cloud.mean)
    # Marchenko and Pastur's edge: the largest variance that pure noise would show.
    if sizes[0] < min(0.5 * size, 1.5) * (1 + math.sqrt(size / count / cloud.copies)) ** 2:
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
