"""The regions of an event as a survey knows them, and the proposal that serves them all."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.steps.rare import shaping
from vrtkit.transforms.steps.rare.clouds import FEWEST, MANY_DIMENSIONS, Cloud
from vrtkit.transforms.steps.rare.patches import Patch, Patchwork
from vrtkit.transforms.steps.rare.terrain import depths

PLAIN = 0.2
_WITHIN = -0.2  # a site with few hits is dropped once it lies this far within a better known one
_MOST, _SLIGHT, _FEWEST_IN_MANY, _PRIOR = 128, 1e-4, 24, 3
_HALO_SHARES = np.array([0, 0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 0.95])
_FOR_PLANES = 4  # the place of the least share, where the halo covers what lies between planes
Halo = tuple[Patch, float]  # a patch about the origin, and its share


@frozen(eq=False)
class Site:
    """A region: the `mean` of its points, its `share` of the chance, and any patch fitted to it.

    The patch rests on so many `effective` points. One that a scout has put on a plane rests on
    none, and has a `prior` share until it has enough.
    """

    mean: Array
    share: float
    patch: Patch | None = None
    effective: float = 0.0
    prior: float = 0.0

    @property
    def normal(self) -> Array:
        """For a site at the origin, one direction is as good as another."""
        way = self.mean if self.mean.any() else np.ones_like(self.mean)
        return self.patch.axes[0] if self.patch else way / np.linalg.norm(way)


def with_planes(sites: Sequence[Site], roots: Sequence[Array], log_chance: float) -> list[Site]:
    """And one for each of these points of the boundary, beside an event of about this chance."""
    from scipy.special import log_ndtr

    if not (roots := roots[: max(_MOST - len(sites), 0)]):
        return list(sites)
    lengths = np.linalg.norm(roots, axis=1)
    logs = log_ndtr(-lengths)
    shares = np.exp(logs - np.logaddexp.reduce([*logs, *[log_chance] * bool(sites)]))
    means = np.array(roots) * (1 + 1 / np.maximum(lengths**2, 1))[:, None]
    planes = zip(roots, means, shares.tolist(), strict=True)
    found = [Site(mean, max(p, 0.3 / len(roots)), shaping.flat(x), 0, p) for x, mean, p in planes]
    left = max(1 - sum(site.share for site in found), 0.2)
    return [*(evolve(site, share=left * site.share) for site in sites), *found]


def fitted(sites: Sequence[Site], whole: Cloud, points: Array, heights: Array) -> list[Site]:
    """A site for each cluster of each one's hits. Those with too few stay as they were.

    The `points` have these heights, and need not be hits.
    """
    fewest = FEWEST if len(whole.mean) < MANY_DIMENSIONS or len(sites) < 2 else _FEWEST_IN_MANY
    homes = depths(whole.points, [site.mean for site in sites] or [whole.mean]).argmax(axis=1)
    kept, clouds = list[Site](), [] if sites else whole.clusters()
    for index, site in enumerate(sites):
        cloud = whole.part(homes == index)
        share = cloud.mass / whole.mass
        if cloud.effective >= fewest and share > _SLIGHT:
            clouds += cloud.clusters() if len(sites) + len(clouds) < _MOST else [cloud]
        elif max(share, site.prior) > _SLIGHT:
            seen = whole.effective / (whole.effective + _PRIOR * len(sites) * bool(site.prior))
            kept.append(evolve(site, share=seen * share + (1 - seen) * site.prior))
    means = [cloud.centre for cloud in clouds]
    sure = [cloud.centre for cloud in clouds if cloud.effective >= _FEWEST_IN_MANY]
    kept = [x for x in kept if depths(x.mean[None], sure).max(initial=-np.inf) < _WITHIN]
    homes = depths(points, [*means, *(site.mean for site in kept)]).argmax(axis=1)
    for index, cloud in enumerate(clouds):
        site, own = Site(means[index], cloud.mass / whole.mass), homes == index
        if len(cloud.points) >= FEWEST and cloud.effective * cloud.copies >= FEWEST:
            patch = shaping.shaped(cloud, points[own], heights[own])
            site = Site(shaping.middle(cloud, patch), site.share, patch, cloud.effective)
        kept.append(site)
    return kept


def proposal(sites: Sequence[Site], halo: Halo | None, plain: float = PLAIN) -> Patchwork:
    """A `plain` share of each region's draws is normal about it, in case its patch is too tight.

    That is wider than the crude law, which bounds the weights.
    """
    parts, count, size = [], len(sites), len(sites[0].mean)
    for site in sites:
        share = site.share + 0.1 * math.sqrt(site.share / count) + 0.1 * plain / count
        trust = 0.5 if site.prior else site.effective / (site.effective + FEWEST)
        if site.patch:
            parts.append((site.patch, share * (1 - plain) * trust))
            share -= parts[-1][1]
        unsure = 40 / (site.effective + 4) + 15 * (plain - PLAIN)
        unsure *= not site.prior and size < MANY_DIMENSIONS
        rest, wider = (
            site.patch.rest if site.patch else 1,
            math.sqrt(1 + (2 + unsure) / max(size, 2)),
        )
        rest = rest * wider if size >= MANY_DIMENSIONS else max(rest, wider)
        parts.append((Patch.round(site.mean, rest), share))
    if halo:
        parts.append((halo[0], sum(share for _, share in parts) * halo[1] / (1 - halo[1])))
    return Patchwork.of(parts)


def halo(cloud: Cloud, sites: Sequence[Site]) -> Halo | None:
    """An event that surrounds the origin, or is in many small pieces, needs draws all round.

    It is the broad patch, and the share of it, that leave the cloud's points the least weight.
    """
    patches = shaping.halos(cloud, np.array([site.mean for site in sites]))
    if not patches or cloud.copies > 1:
        wide = [patch for patch in patches if not len(patch.axes) and patch.rest > 1.05]
        return (wide[-1], 0.3) if wide else None
    planes = sum(site.prior > 0 for site in sites)
    shares = _HALO_SHARES[_FOR_PLANES * (2 < planes <= 2 * len(cloud.lens)) :]
    own, found = proposal(sites, None).log_ratio(cloud.points), []
    # The sites were fitted to these very points, so they seem better than they are.
    flattered = min(0.3 + 15 / cloud.effective, 2)
    for patch in patches:
        logs = np.array([own, Patchwork.of([(patch, 1)]).log_ratio(cloud.points)])
        densities = np.exp(np.clip(logs.max(axis=1).min() - logs, -300, 300))
        moments = (1 / (np.array([1 - shares, shares]).T @ densities)) @ cloud.weights
        losses = np.log(moments) + logs.max(axis=1).min() - flattered * shares
        found.append((losses.min(), patch, float(shares[losses.argmin()])))
    _, patch, share = min(found, key=lambda each: each[0])
    return (patch, share) if share else None
