"""Line sampling: a rare event's integral along lines, each across the boundary of one region."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws.numerics import tails
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.steps.probing.lines import Profile, Reading
from vrtkit.transforms.steps.rare.patches import Basis
from vrtkit.transforms.steps.rare.sites import Site

ROWS = 8
_NOTHING, _REACH, _MARGIN = 1e-14, 3.0, 0.004
_SECANTS, _HALVINGS, _NODES, _ALIKE, _STEP, _FAR = 3, 7, 3, 0.98, 0.25, 37.0


@frozen(slots=False, kw_only=True)
class Fan:
    """For each region: a direction, the usual root along it, and its share of the lines.

    `slopes` are those of the event's margin there. With none, a root is found by halving. A point
    belongs to the region whose plane, through that root, it lies furthest beyond.
    """

    inputs: tuple[str, ...] = field(converter=require.names)
    directions: Array = array_field()
    roots: Array = array_field()
    shares: Array = array_field()
    slopes: Array = array_field()

    def __attrs_post_init__(self) -> None:
        count, cosines = len(self.roots), self.directions @ self.directions.T
        sizes = cosines.shape == (count, count) == (len(self.shares), len(self.slopes) or count)
        if not (sizes and (np.triu(cosines, 1) < 1 - 1e-6).all() and min(self.shares) > 0):
            raise DefinitionError("The directions are not those that a fit of lines has made.")
        if not np.allclose(np.append(np.diag(cosines), self.shares.sum()), 1, 0, 1e-9):
            raise DefinitionError("Each direction must be of length 1, and the shares sum to 1.")

    @cached_property
    def _profile(self) -> Profile:
        """About each root, and in units of its slope."""
        if len(self.slopes):
            return Profile(kind="event", predictor=[[0, 0]], slope=1, steps=_SECANTS)
        return Profile(kind="jump", predictor=[[0, 0]], spread=0.3, steps=_HALVINGS)

    @property
    def runs(self) -> int:
        return self._profile.steps + _NODES

    def regions(self, z: Array) -> tuple[Array, Array]:
        """The region that each row's first score picks, and a uniform from what is left of that."""
        return tails.pick(tails.from_scores(z[:, 0]), self.shares)

    def integral(self, z: Array, term: Callable[[Array], tuple[Array, Any]]) -> Array:
        """A root cuts its line in three: a bracket and the two sides, with a random node in each.

        That is unbiased wherever the root is. The first score picks the region and the nodes.
        """
        from scipy.special import ndtr, ndtri

        chosen, u = self.regions(z)
        base, share, along = np.array(z), tails.split(u)[0], self.directions[chosen]
        base[:, 0], root = 0, self.roots[chosen]
        for index in np.unique(chosen):
            base[chosen == index] = Basis(self.directions[index, None])(base[chosen == index])
        start, scale = self._starts(base, chosen), self.slopes[chosen] if len(self.slopes) else 1

        def line(t: Array) -> tuple[Array, Any]:
            values, margin = term(base + (root + t)[:, None] * along)
            return values, None if margin is None else margin / scale

        def part(node: Array, mass: Array) -> Array:
            """The model is not run where a line has next to no mass, as it may not be defined."""
            counts = mass > _NOTHING * ndtr(-root)
            return np.where(counts, mass * line(np.where(counts, node - root, 0))[0], 0)

        ends: Any = self._profile.bracket(lambda t: line(np.clip(t, -_REACH, _REACH)), len(z))
        ends = np.clip(ends, -_REACH, _REACH) + np.array([[-_MARGIN], [_MARGIN]])
        low, high = np.clip(root + ends, start, _FAR)
        total = np.zeros(len(z))
        # A point set would settle a narrow bracket almost exactly, and hide what it does not.
        nodes = (ndtr(-low), ndtr(-high), (1 + share) ** 2 * 2.0**24 % 1), (ndtr(-high), 0, share)
        for inner, outer, at in nodes:
            total += part(np.clip(-ndtri(outer + at * (inner - outer)), -_FAR, _FAR), inner - outer)
        # On the near side the term should be 0. Any slip is likeliest close to the bracket.
        spread = np.maximum(low - root, 1)
        node = np.maximum(low + spread * np.log(share), -_FAR)
        weight = spread * np.exp(-node * node / 2) / math.sqrt(2 * math.pi) / share
        return (total + part(node, weight * (node > start))) / self.shares[chosen]

    def _starts(self, base: Array, chosen: Array) -> Array:
        """Where each line enters its own region."""
        gaps = base @ self.directions.T - self.roots + self.roots[chosen, None]
        rates = 1 - (self.directions @ self.directions.T)[chosen]
        others = np.arange(len(self.roots)) != chosen[:, None]
        starts = np.divide(gaps, rates, out=np.full(gaps.shape, -_FAR), where=others)
        return np.clip(starts.max(axis=1), -_FAR, _FAR)

    def as_data(self) -> dict[str, Any]:
        arrays = ("directions", "roots", "shares", "slopes")
        return {"inputs": list(self.inputs)} | {n: getattr(self, n).tolist() for n in arrays}

    @classmethod
    def across(
        cls, inputs: Sequence[str], sites: Sequence[Site], heights: Callable[[Array], Array]
    ) -> Fan:
        """It takes the heights at `ROWS` points for each site."""
        kept: list[tuple[Site, float]] = []
        for site in sorted(sites, key=lambda each: -each.share):
            like = [i for i, (own, _) in enumerate(kept) if own.normal @ site.normal > _ALIKE]
            if like:
                kept[like[0]] = kept[like[0]][0], kept[like[0]][1] + site.share
            else:
                kept.append((site, site.share))
        directions = np.array([site.normal for site, _ in kept])
        beyond = np.array([site.mean @ site.normal for site, _ in kept])
        # A site between two regions has no boundary near its mean, and must not claim one.
        roots = beyond + np.where(heights(beyond[:, None] * directions) > 0, -1, 1)
        for step in 0.5 / 2 ** np.arange(ROWS - 3):
            roots += np.where(heights(roots[:, None] * directions) > 0, -step, step)
        ends = heights(np.vstack([(roots + s)[:, None] * directions for s in (-_STEP, _STEP)]))
        with np.errstate(invalid="ignore"):
            slopes = np.diff(ends.reshape(2, -1), axis=0)[0] / 2 / _STEP
        near = np.exp((np.abs(roots).min() ** 2 - roots**2) / 2)
        shares = np.array([share for _, share in kept]) * (near > 1e-4) + 0.1 / len(kept)
        shares += near / near.sum()
        usable = (np.isfinite(slopes) & (slopes > 0)).all()
        found = {
            "roots": roots,
            "shares": shares / shares.sum(),
            "slopes": slopes[: usable * len(kept)],
        }
        return cls(inputs=inputs, directions=directions, **found)


@frozen
class Sampled:
    """The function for `outputs.rerun`."""

    reading: Reading
    fan: Fan

    def __call__(self, z: Array, y: Array, run: Callable[[Array], Array]) -> Array:
        return self.fan.integral(z, lambda x: self.reading(run(x)))
