"""Joint log densities of independent copies, for the families that are tilted most.

Each takes x as (positions, ...) and sums over positions as early as the algebra allows, since a
temporary of the size of x costs more than the arithmetic does.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from vrtkit.experiments.basics.frozen import Array

_BLOCK_VALUES = 2**15


def blocks(x: Array) -> Iterator[Array]:
    """A few positions at a time, so that temporaries stay in cache."""
    step = max(1, _BLOCK_VALUES * len(x) // max(1, x.size))
    return (x[first : first + step] for first in range(0, len(x), step))


def _normal(x: Array, loc: float, scale: float) -> Array:
    # Expanding the square would save this temporary, but lose the digits of a distant mean.
    gap = x - loc if loc else x
    squares: Array = np.einsum("i...,i...->...", gap, gap)
    return squares / (-2 * scale**2) - len(x) * math.log(scale * math.sqrt(2 * math.pi))


def _gamma(x: Array, loc: float, scale: float, a: float = 1.0) -> Array:
    gap = x - loc if loc else x
    total = gap.sum(axis=0) / -scale - len(x) * (a * math.log(scale) + math.lgamma(a))
    if a != 1:
        # A variate of a small shape may underflow to 0, and its ratio must still be a number.
        logs = (np.log(np.maximum(block, 1e-320)).sum(axis=0) for block in blocks(gap))
        total += (a - 1) * sum(logs)
    return np.where(gap.min(axis=0) >= 0, total, -np.inf)


def _uniform(x: Array, loc: float, scale: float) -> Array:
    inside = (x.min(axis=0) >= loc) & (x.max(axis=0) <= loc + scale)
    return np.where(inside, -len(x) * math.log(scale), -np.inf)


def _bernoulli(x: Array, loc: float, scale: float, p: float) -> Array:
    from scipy.special import xlog1py, xlogy

    ones, zeros = ((x == loc + k).sum(axis=0, dtype=np.int32) for k in (1, 0))
    counts = np.arange(len(x) + 1)
    by_count = xlogy(counts, p) + xlog1py(counts[::-1], -p)
    return np.where(ones + zeros == len(x), by_count[ones], -np.inf)


LOG_DENSITIES: dict[str, Callable[..., Array]] = {
    "norm": _normal,
    "expon": _gamma,
    "gamma": _gamma,
    "uniform": _uniform,
    "bernoulli": _bernoulli,
}
