"""Finding a rare event's regions, and a proposal for them: a climb, a scout, and rounds of fits."""

from __future__ import annotations

import math

import numpy as np
from attrs import define, evolve, field

from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.steps.rare import sites as siting
from vrtkit.transforms.steps.rare.climbing import Ascent, climb
from vrtkit.transforms.steps.rare.clouds import FEWEST, MANY_DIMENSIONS, Cloud
from vrtkit.transforms.steps.rare.patches import Patchwork
from vrtkit.transforms.steps.rare.scouting import Scout
from vrtkit.transforms.steps.rare.sites import PLAIN, Halo, Site
from vrtkit.transforms.steps.rare.tangents import Tangents
from vrtkit.transforms.steps.rare.terrain import Terrain, depths
from vrtkit.transforms.steps.rare.trees import Ladder

SHARE = 0.2  # of a population, that passes each level
_MOST_ROUNDS, _COMMON, _GOOD, _POOR, _TANGENTS = 12, 0.1, 3, 12, 2
_VOID = 1e-10  # the part of the event that a proposal may leave out, at the far ends of the scores
_STRESS = 0.35  # the power of its own weight by which an ill-served point counts for more in a fit
_PAST = 1.5  # a proposal for a quantile aims at so many times its tail, to reach both sides of it


def at_worst(variance: float, rows: int) -> float:
    """A relative variance that so many weighted rows showed. The fewer count, the more hides."""
    return variance * min(1 + 25 * (variance + 1) / rows, 12)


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
    scouted: int = 0  # the regions that the climb had not found
    _before: float = math.inf
    _halo: Halo | None = None
    _rounds: list[tuple[Array, Array]] = field(factory=list)  # each one's rows and log ratios

    def run(self, first: Array | None = None, gives_up: bool = False) -> Survey:
        """`first` are any rows from the crude law that the terrain has already.

        If it `gives_up`, it stops as soon as splitting looks the better, and spares its rows.
        """
        terrain, whole = self.terrain, self.terrain.spare
        self._climb(first, whole)
        tangents = self._scout()
        for turn in range(_MOST_ROUNDS if self.sites else 0):
            # Where there are planes, gradients teach more than a poor proposal's few hits do.
            before = self._before = self.variance
            rows = whole // (16 if tangents.planes or not turn else 9)
            rows = max(rows, min(8 * len(self.sites), whole // 5), 24)
            worst = self._round(min(rows, terrain.spare), 0.3 if turn else 0.5, tangents.lens)
            settled = self.variance < _GOOD and (turn > 1 or 3 * self.variance > before)
            if terrain.spare < max(rows // 2, 16) or (settled and self.arrived):
                break
            stuck = turn > 2 or (turn > 1 and not tangents.planes and 2 * self.variance > before)
            if gives_up and terrain.size >= MANY_DIMENSIONS and stuck and self.is_outdone:
                break
            if self.variance > _POOR and self.arrived and tangents.planes:
                self._add(tangents.near(worst, _TANGENTS, terrain.spare - rows))
        return self

    def _scout(self) -> Tangents:
        from scipy.special import ndtri_exp

        terrain, distance = self.terrain, max(-float(ndtri_exp(self.log_chance)), 0)
        scout = Scout(terrain, self.threshold if self.chance else 0, distance)
        if self.log_chance >= math.log(_COMMON):
            return scout.tangents
        order, seeds = np.argsort(terrain.heights), terrain.points[self.ascent.hits]
        if planes := scout.tangents.near(seeds, 1, terrain.spare // 8):
            served = depths(seeds, planes).max(axis=1) > -0.3
            self.sites = siting.with_planes(
                self.sites * bool(served.mean() < 0.9), planes, self.log_chance
            )
        rows = int(terrain.spare / (2.2 if self.sites else 1.3))
        self._add(scout.look([site.mean for site in self.sites], rows))
        self.thorough = scout.thorough
        if len(scout.tangents.planes) > 2:
            # Along a path, rows at lower levels show the earliest ways to the event.
            lower = order[(np.array([0.35, 0.55]) * len(order)).astype(int)]
            self._add(scout.tangents.near(terrain.points[lower], 2, terrain.spare // 5))
        return scout.tangents

    @property
    def arrived(self) -> bool:
        """Whether the sites are those of the event itself, and not of a level on the way."""
        return bool(self.sites) and (self.threshold == 0 or bool(self.chance))

    @property
    def undefined(self) -> Array:
        """The points of the rounds that had no height. The model may have failed there."""
        rows = np.concatenate([np.zeros(0, np.intp), *(own for own, _ in self._rounds[-2:])])
        return self.terrain.points[rows[self.terrain.heights[rows] == -np.inf]]

    @property
    def noise(self) -> float:
        """About the standard error of `log_chance`."""
        return math.sqrt(self.forecast / self.last_rows)

    @property
    def forecast(self) -> float:
        """The `variance`, or more if the climb's own hits would have more than that weight.

        A few draws from a proposal seldom show what it neglects. The climb's hits may, but they
        are so alike that they get only half of the say.
        """
        if not self.arrived:
            return math.inf
        hits = self.ascent.hits[self.terrain.heights[self.ascent.hits] > self.threshold]
        if not (len(hits) and self.ascent.is_telling):
            return self._usual
        logs = self.proposal().log_ratio(self.terrain.points[hits]) - self.log_chance
        gap = self.ascent.log_chance - self.log_chance
        heavy = np.quantile(logs, 0.75) + max(gap - self.ascent.noise, min(gap, 0))
        return self._usual * math.sqrt(max(math.expm1(min(heavy, 600)) / self._usual, 1))

    @property
    def _usual(self) -> float:
        """Each fit covers what the round before it found wanting, so one bad round says little."""
        return min(max(min(self.variance, 2 * self._before), 1e-6), 1e12)

    @property
    def feared(self) -> float:
        """The variance to expect, once the weights that are too rare to have shown are counted."""
        return max(
            at_worst(self._usual, self.last_rows),
            self.forecast * min(self.forecast / self._usual, 3),
        )

    @property
    def is_outdone(self) -> bool:
        """Whether splitting would do better."""
        return self.can_split and self.feared > Ladder.of(self.ascent).variance

    @property
    def last_rows(self) -> int:
        return len(self._rounds[-1][0]) if self._rounds else 1

    @property
    def can_split(self) -> bool:
        """Whether the climb has levels that lead to the event, and not just to a slight part."""
        strayed = self.scouted and self.log_chance > self.ascent.log_chance + 3 * self.ascent.noise
        return bool(self.ascent.is_telling and not strayed)

    def proposal(self, plain: float | None = None) -> Patchwork:
        """By default it is the looser if the rounds have not settled: they were still learning."""
        from scipy.special import ndtri_exp

        plain = plain or (PLAIN if self.variance < _GOOD and self._before < _POOR else 2 * PLAIN)
        least = min(self.log_chance, self.ascent.log_chance) + math.log(_VOID / self.terrain.size)
        found = siting.proposal(self.sites, self._halo, plain)
        return evolve(found, reach=-float(ndtri_exp(least)) if self.arrived else math.inf)

    def _add(self, roots: list[Array]) -> None:
        self.scouted += len(roots)
        self.sites = siting.with_planes(self.sites, roots, self.log_chance)

    def _climb(self, first: Array | None, whole: int) -> None:
        terrain = self.terrain
        if first is None and not self.chance and (terrain.heights > 0).any():
            # Some other search has met the event, and rows are too few to climb to it as well.
            self.ascent, self.log_chance = (
                Ascent(np.arange(len(terrain.heights))),
                math.log(_COMMON / 4),
            )
            return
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
            cloud = Cloud.of_chains(terrain.points[seeds], terrain.waves)
            self.sites = siting.fitted([], cloud, terrain.points, terrain.heights)
            self._halo = siting.halo(cloud, self.sites)

    def _round(self, count: int, plain: float, lens: Array) -> Array:
        """Sample the proposal, and fit it again to all the rounds' hits. Return the heaviest."""
        terrain, proposal = self.terrain, self.proposal(plain)
        z = terrain.draw(count)
        z[:, 0] = _even(z[:, 0])
        x = proposal.from_scores(z)
        self._rounds.append((terrain.add(x, far=True), proposal.log_ratio(x)))
        self._move_threshold(*self._rounds[-1])
        rows, weights, logs, self.variance = [], [], [], math.inf
        for own, log_ratio in self._rounds:
            hit = (terrain.heights[own] > self.threshold) & (log_ratio > -np.inf)
            if hit.any():
                w = np.exp(log_ratio[hit] - log_ratio[hit].max())
                effective = w.sum() ** 2 / (w @ w)
                self.variance = len(own) / effective - 1
                logs.append((log_ratio[hit].max() + math.log(w.sum() / len(own)), effective))
                # A few wild weights would leave too little to fit to, so they are capped.
                w = np.minimum(w, np.sort(w)[-min(len(w), FEWEST)] * 3)
                rows.append(own[hit])
                weights.append(w / w.sum() * effective + 1e-100)
        if not rows:
            return x[:0]
        self.log_chance = float(np.average(np.array(logs)[:, 0], weights=np.array(logs)[:, 1]))
        cloud = Cloud(terrain.points[np.concatenate(rows)], np.concatenate(weights), lens)
        # The variance is the mean weight under this cloud.
        excess = np.clip(proposal.log_ratio(cloud.points) - self.log_chance, 0, 3)
        cloud = evolve(cloud, weights=cloud.weights * np.exp(_STRESS * excess))
        tried = np.concatenate([own for own, _ in self._rounds])
        tried = tried if len(tried) > 4 * terrain.size else np.arange(len(terrain.heights))
        self.sites = siting.fitted(self.sites, cloud, terrain.points[tried], terrain.heights[tried])
        self._halo = siting.halo(cloud, self.sites)
        own, log_ratio = self._rounds[-1]
        hit = np.isin(own, rows[-1])
        return x[hit][np.argsort(-log_ratio[hit])]

    def _move_threshold(self, rows: Array, log_ratio: Array) -> None:
        heights = self.terrain.heights[rows]
        if self.chance:
            order = np.argsort(-heights)
            beyond = np.cumsum(np.exp(log_ratio[order])) / len(rows)
            at = int(np.searchsorted(beyond, _PAST * self.chance))
            at = min(max(at, len(rows) // 10), len(rows) * 9 // 10)
            self.threshold = float(np.nextafter(heights[order[at]], -np.inf))
        elif self.threshold:
            level = max(float(np.quantile(np.nan_to_num(heights), 0.75)), self.threshold)
            self.threshold = 0 if (heights > 0).mean() > 0.05 else min(level, 0)


def _even(z: Array) -> Array:
    """Normal scores, one in each of as many equal strata, so that chance leaves no patch out."""
    from scipy.special import ndtr, ndtri

    return ndtri((np.arange(len(z)) + np.clip(ndtr(z), 1e-9, 1 - 1e-9)) / len(z))
