"""Diagnostics of importance weights.

They look only at replications in which the statistic's term is not zero. A good proposal for a rare
event has wild weights elsewhere, which do no harm.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array

_KEPT, _FEWEST_EFFECTIVE = 513, 10


@frozen(eq=False)
class WeightTail:
    """log Σw and log Σw², and the logs of the largest weighted values."""

    count: int
    log_sum: float
    log_square: float
    largest: Array

    @classmethod
    def of(cls, weights: Array, weighted: Array, exponent: int) -> WeightTail:
        """Both are over 2**exponent."""
        if not len(weighted):
            return cls(0, -math.inf, -math.inf, np.empty(0))
        level, total = exponent * math.log(2), float(weights.sum())
        shares = weights / total
        return cls(
            len(weighted),
            level + math.log(total),
            2 * (level + math.log(total)) + math.log(np.einsum("i,i->", shares, shares)),
            np.log(_largest(np.abs(weighted))) + level,
        )

    def merged(self, other: WeightTail) -> WeightTail:
        return WeightTail(
            self.count + other.count,
            np.logaddexp(self.log_sum, other.log_sum),
            np.logaddexp(self.log_square, other.log_square),
            _largest(np.append(self.largest, other.largest)),
        )

    @property
    def effective_size(self) -> float:
        """Kish's (Σw)² / Σw²."""
        return math.exp(2 * self.log_sum - self.log_square) if self.count else 0.0

    @property
    def degenerate(self) -> bool:
        """Whether a handful of replications hold the weight, and the weighted values too.

        Where the term is tiny, as a conditional probability can be, wild weights do no harm.
        """
        if not self.effective_size < min(_FEWEST_EFFECTIVE, self.count / 2):
            return False
        values = np.exp(self.largest - self.largest.max())
        return bool(values.sum() ** 2 < _FEWEST_EFFECTIVE * np.square(values).sum())

    @property
    def shape(self) -> float:
        return pareto_shape(self.largest, self.count)


def pareto_shape(largest: Array, count: int) -> float:
    """The shape k of a generalised Pareto law fitted to the `largest` logs of so many values.

    Moments exist only below order 1/k. The fit is Zhang and Stephens's (2009) posterior mean,
    on as many values as Pareto-smoothed importance sampling takes (Vehtari and others, 2024).
    With too few distinct values to tell, it is 0. The fit ignores their level, so it takes a
    pile-up with a few values just past it for a long tail; twice Hill's estimate caps that.
    """
    size = min(count // 5, int(3 * math.sqrt(count)), _KEPT - 1)
    top = np.exp(np.sort(largest)[-size - 1 :] - largest.max(initial=-math.inf))
    if np.count_nonzero(np.diff(top) > 1e-9 * top[1:]) < max(20, size // 2):
        return 0.0
    excess = np.maximum(top[1:] - top[0], 1e-100)
    grid = 30 + int(math.sqrt(size))
    steps = 1 - np.sqrt(grid / (np.arange(grid) + 0.5))
    theta = 1 / excess[-1] + steps / (3 * excess[size // 4])
    shapes = np.log1p(-theta[:, None] * excess).mean(axis=1)
    fitness = size * (np.log(-theta / shapes) - shapes - 1)
    belief = np.exp(fitness - fitness.max())
    fitted = np.log1p(-(belief @ theta) / belief.sum() * excess).mean()
    return float(min(fitted, 2 * np.log1p(excess / max(top[0], 1e-300)).mean()))


def _largest(values: Array) -> Array:
    return values if len(values) <= _KEPT else np.partition(values, -_KEPT)[-_KEPT:]
