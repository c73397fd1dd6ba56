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
from vrtkit.transforms.steps.rare.scouting import depths

PLAIN = 0.2
_MOST, _SLIGHT, _FEWEST_IN_MANY, _PRIOR = 128, 1e-4, 24, 3
_HALO_SHARES = np.array([0, 0.03, 0.1, 0.2, 0.4, 0.7, 0.95])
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
        return self.patch.axes[0] if self.patch else self.mean / (np.linalg.norm(self.mean) or 1)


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
    wider = math.sqrt(1 + 2 / max(size, 2))
    for site in sites:
        share = site.share + 0.1 * math.sqrt(site.share / count) + 0.1 * plain / count
        trust = 0.5 if site.prior else site.effective / (site.effective + FEWEST)
        if site.patch:
            parts.append((site.patch, share * (1 - plain) * trust))
            share -= parts[-1][1]
        rest = site.patch.rest if site.patch else 1
        rest = rest * wider if size >= MANY_DIMENSIONS else max(rest, wider)
        parts.append((Patch.round(site.mean, rest), share))
    if halo:
        parts.append((halo[0], sum(share for _, share in parts) * halo[1] / (1 - halo[1])))
    return Patchwork.of(parts)


def halo(cloud: Cloud, sites: Sequence[Site]) -> Halo | None:
    """An event that surrounds the origin, or is in many small pieces, needs draws all round."""
    patch = shaping.halo(cloud, np.array([site.mean for site in sites]))
    if patch is None or cloud.copies > 1:
        return (patch, 0.2) if patch and cloud.square > 1.2 else None
    others = proposal(sites, None)
    logs = others.log_ratio(cloud.points), Patchwork.of([(patch, 1)]).log_ratio(cloud.points)
    top = min(each.max() for each in logs)
    own, round_ = (np.exp(np.clip(top - each, -300, 300)) for each in logs)
    moments = (
        1 / (np.outer(1 - _HALO_SHARES, own) + np.outer(_HALO_SHARES, round_))
    ) @ cloud.weights
    # The others were fitted to these very points, so they seem better than they are.
    share = float(_HALO_SHARES[np.argmin(moments * (1 - _HALO_SHARES) ** 0.5)])
    share = max(
        share,
        0.3
        * (
            len(cloud.lens) > 0 and 2 < sum(site.prior > 0 for site in sites) <= 2 * len(cloud.lens)
        ),
    )
    return (patch, share) if share else None
