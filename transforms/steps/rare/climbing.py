"""A population that climbs to a rare event by levels, as in subset simulation.

Its levels depend on its own rows, so its estimate is slightly biased, and serves only as a guide.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from attrs import Factory, define

from vrtkit.experiments.basics.frozen import Array

_ACCEPTED, _FIRST_STEP, _LEAST_STEP = 0.4, 0.7, 1e-3
_MOST_STALLS, _MOST_LEVELS, _LONGEST_CHAIN = 3, 400, 10
_TIED = 4  # about the factor by which the ties within chains multiply a level's variance


class Population(Protocol):
    """Rows by number, as in a Forest."""

    @property
    def heights(self) -> Array: ...

    @property
    def ranks(self) -> Array:
        """What the levels are of: the heights, or something that goes with them."""

    @property
    def spare(self) -> int: ...

    def clone(self, parents: Array, level: float, *, correlation: float) -> Array: ...


@define
class Ascent:
    """For each of the `levels`: the `chances` of reaching it from the last, and the moves there.

    `top` are the last rows, of which `hits` are past the `threshold`, if it has `arrived`.
    """

    top: Array
    hits: Array = Factory(lambda: np.zeros(0, np.intp))
    levels: list[float] = Factory(list)
    chances: list[float] = Factory(list)
    correlations: list[float] = Factory(list)
    threshold: float = 0.0
    arrived: bool = False
    stepped: bool = False  # whether some row that reached a level was not yet at the event

    @property
    def _parts(self) -> list[float]:
        return [*self.chances, max(len(self.hits), 0.5) / len(self.top)]

    @property
    def log_chance(self) -> float:
        """That of the event if it has arrived, and otherwise a bound."""
        return sum(map(math.log, self._parts))

    @property
    def noise(self) -> float:
        """The standard error of that."""
        first, *others = ((1 - p) / p / len(self.top) for p in self._parts)
        return math.sqrt(first + _TIED * sum(others))

    @property
    def is_telling(self) -> bool:
        """Whether it came by levels, and not by a lucky hit among rows that were all alike."""
        return self.arrived and self.stepped

    def quantile(self, log_chance: float) -> float:
        """The height with this chance beyond it. Past the levels' ends, it is infinite."""
        heights, logs = [*self.levels, self.threshold], np.cumsum(np.log(self._parts))
        return float(np.interp(-log_chance, -logs, heights, left=-math.inf, right=math.inf))


def chain_length(chance: float) -> int:
    """The rows that a survivor becomes, itself among them, to keep the population's size."""
    return min(max(round(1 / chance), 2), _LONGEST_CHAIN)


def climb(
    population: Population,
    rows: Array,
    share: float,
    chance: float | None = None,
    size: int | None = None,
) -> Ascent:
    """From these rows, keeping a `share` at each level, to a height above 0 or of this `chance`.

    The population has this `size`, or else keeps its own.
    """
    found, step, stalls, size = Ascent(rows), _FIRST_STEP, 0, size or len(rows)
    while True:
        heights = population.heights[found.top]
        left = (chance or 0) / math.prod(found.chances)
        if chance:
            found.threshold = float(np.quantile(heights, 1 - min(left, 1), method="lower"))
        found.hits = found.top[
            heights > found.threshold if not chance else heights >= found.threshold
        ]
        found.arrived = (left if chance else len(found.hits) / len(heights)) >= share / 1.5
        if found.arrived or len(found.levels) >= _MOST_LEVELS:
            return found
        level, passed = _level(population.ranks[found.top], share)
        stalls = stalls + 1 if passed.all() else 0
        length = chain_length(float(passed.mean()))
        starts = min(-(-size // length), population.spare // (length - 1))
        if starts < max(size // length // 3, 2) or stalls > _MOST_STALLS * bool(found.levels):
            found.arrived = not chance and len(found.hits) > 0
            return found
        chains = [found.top[passed][np.arange(starts) * passed.sum() // starts]]
        for _ in range(length - 1):
            tried = population.clone(chains[-1], level, correlation=math.sqrt(1 - step**2))
            kept = population.ranks[tried] >= level
            chains.append(np.where(kept, tried, chains[-1]))
            step = min(max(step * math.exp(0.7 * (kept.mean() - _ACCEPTED)), _LEAST_STEP), 1)
        found.top = np.concatenate(chains)
        if not stalls:
            found.stepped |= bool(chance or (heights[passed] <= 0).any())
            found.levels.append(level)
            found.chances.append(float(passed.mean()))
            found.correlations.append(math.sqrt(1 - step**2))


def _level(heights: Array, share: float) -> tuple[float, Array]:
    """The height that about this share reach. Of tied ones, whichever comes nearest to it."""
    values, counts = np.unique(heights, return_counts=True)
    reaching = np.cumsum(counts[::-1])[::-1] / len(heights)
    misfit = np.abs(np.log(reaching / share))
    level = float(values[1 + np.argmin(misfit[1:])] if len(values) > 1 else values[0])
    return level, heights >= level
