"""Finding a rare event's regions, and a proposal for them: a climb, a scout, and rounds of fits."""

from __future__ import annotations

import math
import os

import numpy as np
from attrs import define, field, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.steps.rare import shaping
from vrtkit.transforms.steps.rare.climbing import Ascent, climb
from vrtkit.transforms.steps.rare.clouds import FEWEST, Cloud
from vrtkit.transforms.steps.rare.patches import Patch, Patchwork
from vrtkit.transforms.steps.rare.scouting import Scout, depths
from vrtkit.transforms.steps.rare.terrain import Terrain

SHARE = 0.2  # of a population, that passes each level
_MOST_REGIONS, _MOST_ROUNDS = 128, 8
_SLIGHT, _COMMON, _PLAIN, _GOOD = 1e-4, 0.1, float(os.environ.get("PL", 0.2)), 3
_PAST = 1.5  # a proposal for a quantile aims at so many times its tail, to reach both sides of it


@frozen(eq=False)
class Site:
    """A region: the `mean` of its points, its `share` of the chance, and any patch fitted to it."""

    mean: Array
    share: float
    patch: Patch | None = None
    effective: float = 0.0  # the points that the patch rests on

    @property
    def normal(self) -> Array:
        return self.patch.axes[0] if self.patch else self.mean / (np.linalg.norm(self.mean) or 1)


@define(eq=False)
class Survey:
    """`variance` is that of one weighted row of the last round, over the square of its mean.

    A survey that found nothing has no `sites`. It is not `thorough` if it could not scout.
    """

    terrain: Terrain
    chance: float | None
    ascent: Ascent = field(init=False)
    sites: list[Site] = field(factory=list)
    threshold: float = 0.0
    log_chance: float = 0.0
    variance: float = math.inf
    thorough: bool = True
    scouted: int = 0  # the regions that only the scout found
    _halo: tuple[float, float] = (1.0, 0.0)  # the spread of a patch about the origin, and its share
    _rounds: list[tuple[Array, Array]] = field(factory=list)  # each one's rows and log ratios

    def run(self, first: Array | None = None) -> Survey:
        """`first` are any rows from the crude law that the terrain has already."""
        terrain, whole = self.terrain, self.terrain.spare
        self._climb(first, whole)
        if self.log_chance < math.log(_COMMON):
            self._scout(terrain.spare // (2 if self.sites else 1.3))
        rows = int(min(max(whole // 8, 12 * len(self.sites)), terrain.spare // 2))
        for turn in range(_MOST_ROUNDS if self.sites else 0):
            before = self.variance
            self._round(min(rows, terrain.spare), 0.3 if turn else 0.5)
            settled = self.variance < _GOOD and (turn > 1 or 3 * self.variance > before)
            if terrain.spare < max(rows // 2, 16) or (settled and self.arrived):
                break
        return self

    @property
    def arrived(self) -> bool:
        """Whether the sites are those of the event itself, and not of a level on the way."""
        return bool(self.sites) and (self.threshold == 0 or bool(self.chance))

    def proposal(self, plain: float = _PLAIN) -> Patchwork:
        """A `plain` share of each region's draws is normal about it, in case its patch is tight."""
        parts, count = [], len(self.sites)
        for site in self.sites:
            share = site.share + 0.1 * math.sqrt(site.share / count) + 0.1 * plain / count
            rest = max(site.patch.rest, 1) if site.patch else 1
            tight = (1 - plain) * site.effective / (site.effective + FEWEST)
            parts += [(site.patch, share * tight)] if site.patch else []
            parts.append((Patch.round(site.mean, rest), share * (1 - tight)))
        spread, share = self._halo
        if share:
            whole = sum(own for _, own in parts)
            parts.append(
                (Patch.round(np.zeros(self.terrain.size), spread), whole * share / (1 - share))
            )
        return Patchwork.of(parts)

    def _climb(self, first: Array | None, whole: int) -> None:
        terrain = self.terrain
        size = max(whole // (32 if terrain.size < whole // 8 else 20), 16)
        rows = terrain.add(terrain.draw(size)) if first is None else first
        aim = self.chance and min(_PAST * self.chance, (1 + self.chance) / 2)
        with terrain.reserving(int(0.4 * whole)):
            self.ascent = ascent = climb(terrain, rows, SHARE, aim, size)
        self.log_chance, seeds = ascent.log_chance, ascent.hits
        if aim:
            self.threshold = float(np.nextafter(ascent.threshold, -np.inf))
        elif not ascent.arrived and ascent.levels and np.ptp(terrain.heights[ascent.top]) > 0:
            self.threshold, seeds = ascent.levels[-1], ascent.top  # the rounds are to climb on
        if len(seeds):
            cloud = Cloud.of_chains(terrain.points[seeds], terrain.blocks)
            self._fit([cloud], np.arange(len(terrain.heights)))
            self._halo = math.sqrt(cloud.square), 0.2 * (cloud.square > 1.2)

    def _scout(self, rows: float) -> None:
        from scipy.special import ndtri_exp

        known, distance = len(self.sites), max(-float(ndtri_exp(self.log_chance)), 0)
        scout = Scout(
            self.terrain,
            self.threshold if self.chance else 0,
            [site.mean for site in self.sites],
            distance,
        )
        scout.look(int(rows))
        found = scout.centres[known:][:_MOST_REGIONS]
        self.thorough, self.scouted = scout.thorough, len(found)
        for centre in found:
            beyond = 1 + 1 / max(centre @ centre, 1)
            self.sites.append(Site(beyond * centre, 1 / max(len(found), 2)))

    def _round(self, count: int, plain: float) -> None:
        """Sample the proposal so far, and fit it again to the hits of all the rounds."""
        terrain, proposal = self.terrain, self.proposal(plain)
        z = terrain.draw(count)
        z[:, 0] = _even(z[:, 0])
        x = proposal.from_scores(z)
        self._rounds.append((terrain.add(x, far=True), proposal.log_ratio(x)))
        self._move_threshold(*self._rounds[-1])
        rows, weights, logs = [], [], []
        for own, log_ratio in self._rounds:
            hit = terrain.heights[own] > self.threshold
            if hit.any():
                w = np.exp(log_ratio[hit] - log_ratio[hit].max())
                effective = w.sum() ** 2 / (w @ w)
                self.variance = len(own) / effective - 1
                logs.append((log_ratio[hit].max() + math.log(w.sum() / len(own)), effective))
                # A few wild weights would leave too little to fit to, so they are capped.
                w = np.minimum(w, np.sort(w)[-min(len(w), FEWEST)] * 3)
                rows.append(own[hit])
                weights.append(w / w.sum() * effective)
        if rows:
            self.log_chance = float(np.average(np.array(logs)[:, 0], weights=np.array(logs)[:, 1]))
            cloud = Cloud(
                terrain.points[np.concatenate(rows)],
                np.concatenate(weights) + 1e-100,
                terrain.blocks,
            )
            homes = depths(cloud.points, [site.mean for site in self.sites]).argmax(axis=1)
            tried = np.concatenate([own for own, _ in self._rounds])
            tried = tried if len(tried) > 4 * terrain.size else np.arange(len(terrain.heights))
            self._fit([cloud.part(homes == i) for i in range(len(self.sites))], tried)
            self._weigh_halo(cloud)

    def _weigh_halo(self, cloud: Cloud) -> None:
        """An event that surrounds the origin, or is in many small pieces, needs draws all round."""
        self._halo = spread, _ = math.sqrt(cloud.square), 0.0
        if spread > 1.1:
            own = self.proposal().log_ratio(cloud.points)
            halo = Patchwork.of([(Patch.round(0 * cloud.mean, spread), 1)]).log_ratio(cloud.points)
            top, shares = min(own.max(), halo.max()), np.array([0, 0.03, 0.1, 0.2, 0.4, 0.7, 0.95])
            own, halo = (np.exp(np.clip(top - x, -300, 300)) for x in (own, halo))
            moments = (1 / (np.outer(1 - shares, own) + np.outer(shares, halo))) @ cloud.weights
            # The patches were fitted to these very points, so they seem better than they are.
            self._halo = spread, float(shares[np.argmin(moments * (1 - shares) ** 0.5)])

    def _move_threshold(self, rows: Array, log_ratio: Array) -> None:
        heights = self.terrain.heights[rows]
        if not self.chance:
            level = float(np.quantile(np.nan_to_num(heights), 0.75))
            self.threshold = (
                0 if (heights > 0).mean() > 0.05 else min(max(level, self.threshold), 0)
            )
            return
        order = np.argsort(-heights)
        beyond = np.cumsum(np.exp(log_ratio[order])) / len(rows)
        at = int(np.searchsorted(beyond, _PAST * (self.chance or 0)))
        at = min(max(at, len(rows) // 10), len(rows) * 9 // 10)
        self.threshold = np.nextafter(heights[order[at]], -np.inf)

    def _fit(self, clouds: list[Cloud], tried: Array) -> None:
        """A site for each cluster of each cloud. One with too few points stays as it was."""
        whole, parts = sum(cloud.mass for cloud in clouds), list[tuple[Cloud, Site | None]]()
        for cloud, site in zip(clouds, self.sites or [None], strict=True):
            if cloud.mass > _SLIGHT * whole:
                own = cloud.clusters() if len(clouds) < _MOST_REGIONS else [cloud]
                parts += [(each, site if len(own) == 1 else None) for each in own]
        means = [
            old.mean if old and cloud.effective < FEWEST else cloud.centre for cloud, old in parts
        ]
        points, heights = self.terrain.points[tried], self.terrain.heights[tried]
        homes = depths(points, means).argmax(axis=1)
        self.sites = []
        for index, ((cloud, _), mean) in enumerate(zip(parts, means, strict=True)):
            own, patch = homes == index, None
            if cloud.effective * cloud.copies >= FEWEST and cloud.effective >= 1:
                patch = shaping.shaped(cloud, points[own], heights[own])
                mean = shaping.middle(cloud, patch)
            self.sites.append(Site(mean, cloud.mass / whole, patch, cloud.effective * bool(patch)))


def _even(z: Array) -> Array:
    """Normal scores, one in each of as many equal strata, so that chance leaves no patch out."""
    from scipy.special import ndtr, ndtri

    return ndtri((np.arange(len(z)) + np.clip(ndtr(z), 1e-9, 1 - 1e-9)) / len(z))
