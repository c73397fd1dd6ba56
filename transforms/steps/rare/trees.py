"""Splitting: the levels that pilots fix, and the trees that grow by them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.steps.rare.climbing import Ascent, chain_length
from vrtkit.transforms.steps.rare.goals import Goal
from vrtkit.transforms.steps.rare.importances import Variable


def _numbers(values: Any) -> tuple[float, ...]:
    return require.numbers(values, "the levels' numbers") if len(values) else ()


def _parts(values: Any) -> tuple[Any, ...]:
    return tuple(values)


@frozen(kw_only=True)
class Ladder:
    """Rising `levels`, the `chances` of reaching each from the last, and the moves there.

    Along a path there are no `correlations`. There may be a `variable` that serves as the
    importance, and a `fall` of that at which a path faces roulette.
    """

    levels: tuple[float, ...] = field(default=(), converter=_numbers)
    chances: tuple[float, ...] = field(default=(), converter=_numbers)
    correlations: tuple[float, ...] = field(default=(), converter=_numbers)
    variable: tuple[Any, ...] = field(default=(), converter=_parts)
    fall: float | None = None

    def __attrs_post_init__(self) -> None:
        sizes = len(self.chances) == len(self.levels) >= len(self.correlations)
        if not (sizes and all(0 < p <= 1 for p in self.chances) and all(np.diff(self.levels) > 0)):
            raise DefinitionError("The levels must rise, and each must have a chance.")

    @classmethod
    def of(cls, ascent: Ascent) -> Ladder:
        pairs = zip(ascent.levels, ascent.chances, ascent.correlations, strict=True)
        levels, chances, moves = [
            *zip(*(x for x in pairs if math.isfinite(x[0])), strict=True)
        ] or [(), (), ()]
        return cls(levels=levels, chances=chances, correlations=moves)

    @property
    def importance(self) -> Variable:
        return Variable(self.variable[0], self.variable[1:])

    @property
    def costs(self) -> list[float]:
        """The clones at each level, for each root."""
        return [1 - 1 / chain_length(chance) for chance in self.chances]

    @property
    def runs(self) -> int:
        return 1 + math.ceil(sum(self.costs) - 0.25) if self.levels else 1

    @property
    def variance(self) -> float:
        """About that of one row of the model, over the square of the chance."""
        tied = 6 if self.correlations else 1.5
        return self.runs * (sum(tied * (1 - p) / p for p in self.chances) + 1)


@frozen
class Growth:
    """The function for `plan.branch`. Heights are the `goal`'s, or else the paths' peaks.

    Each row that reaches a level starts some chains. A chain is of a fixed length, and steps to a
    clone if that is at the level too, which keeps the law given the level. The rows of a chain
    share its weight. The number of chains is whatever spends the level's part of the chunk's rows,
    so no tree can outgrow those. That depends only on what has gone before, and so leaves each tree
    unbiased and uncorrelated with the others.
    """

    ladder: Ladder
    goal: Goal | None

    def __call__(self, forest: Any) -> Array:
        rows, weight, costs = np.arange(len(forest)), 1.0, self.ladder.costs
        weights = np.zeros(len(forest) + forest.spare)
        for index, level in enumerate(self.ladder.levels):
            passed = self.heights(forest, rows) >= level
            length = chain_length(self.ladder.chances[index])
            starts = int(forest.spare * costs[index] / sum(costs[index:]) + 1e-9) // (length - 1)
            if not (passed.any() and starts):
                continue
            np.add.at(weights, rows[~passed], weight)
            rows = np.sort(rows[passed])
            picks = (np.arange(starts) + forest.uniforms(1)) * len(rows) / starts
            weight *= len(rows) / starts / length
            chains = [rows[np.minimum(picks.astype(np.intp), len(rows) - 1)]]
            for _ in range(length - 1):
                tried = forest.clone(chains[-1], level)
                chains.append(np.where(self.heights(forest, tried) >= level, tried, chains[-1]))
            rows = np.concatenate(chains)
        np.add.at(weights, rows, weight)
        return weights[: len(forest)]

    def heights(self, forest: Any, rows: Array) -> Array:
        return self.goal.heights(forest.outputs[rows]) if self.goal else forest.peaks[rows]
