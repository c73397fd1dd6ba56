"""Uniforms that stay accurate next to 1.

A double cannot hold 1 - 1e-20. So where a uniform lies that close to 1, it is written as minus its
upper tail: -1e-20. All others are written as they are.
"""

from collections.abc import Callable

import numpy as np

from vrtkit.experiments.basics.frozen import Array

# Inversion tables end here too, so a uniform that is written as a tail never needs one.
_NEAR_ONE = 2.0**-24

# Beyond this, a tail probability that was found as 1 - p has few digits left.
FAR = 1e-12


def join(lower: Array, upper: Array) -> Array:
    """The uniform with these probabilities below and above it."""
    return np.where(upper < _NEAR_ONE, -np.maximum(upper, 1e-300), np.maximum(lower, 1e-300))


def split(u: Array) -> tuple[Array, Array]:
    """The probabilities below and above each uniform. Neither is ever 0."""
    signed = u < 0
    lower, upper = np.where(signed, 1 + u, u), np.where(signed, -u, 1 - u)
    return np.where(lower > 0, lower, 2.0**-53), np.where(upper > 0, upper, 2.0**-53)


def from_scores(z: Array) -> Array:
    """Φ(z)."""
    from scipy.special import ndtr

    return from_tail(ndtr(-np.abs(z)), z >= 0)


def from_tail(tail: Array, upper: Array) -> Array:
    """The uniform with so much probability in its smaller tail, which may be the `upper` one."""
    tail = np.maximum(tail, 1e-300)
    u = np.asarray(np.abs(upper - tail))
    np.negative(tail, out=u, where=upper & (tail < _NEAR_ONE))
    return u


def scores(lower: Array, upper: Array) -> Array:
    """The inverse of Φ, from whichever tail is smaller."""
    from scipy.special import ndtri

    z: Array = ndtri(np.maximum(np.minimum(lower, upper), 1e-300))
    return np.where(lower < upper, z, -z)


def pick(u: Array, weights: Array) -> tuple[Array, Array]:
    """The part of (0, 1) that each uniform falls in, and the uniform stretched back over it."""
    below, above = np.cumsum(weights) - weights, np.cumsum(weights[::-1])[::-1] - weights
    lower, upper = split(u)
    chosen = np.searchsorted(below[1:], lower, side="left")
    # A uniform on the border of two parts is no further out than its last digit.
    lower = np.maximum(lower - below[chosen], lower * 2.0**-53)
    upper = np.maximum(upper - above[chosen], upper * 2.0**-53)
    return chosen, join(lower / weights[chosen], upper / weights[chosen])


def search(
    tail: Callable[[Array], Array],
    q: Array,
    start: float,
    step: float = 1.0,
    whole: bool = False,
    falls_to: float = 0.0,
) -> Array:
    """The least x above `start` at which a falling `tail` is at most q, by doubling and halving.

    With `whole`, x is a whole number of unit steps from `start`.
    """
    q = np.array(q, dtype=float)
    low, high = np.full(q.shape, start), np.full(q.shape, start + step)
    short, last = np.ones(q.shape, dtype=bool), np.inf
    while step < 1e300:
        level = float(tail(np.array([start + step]))[0])
        if last <= level < falls_to + FAR:
            # The tail has run out of digits, and no step would take it lower.
            high[short], low[short], q[short] = low[short], start, last
            break
        short &= level > q
        if not short.any():
            break
        low[short], high[short] = start + step, start + 2 * step
        step, last = 2 * step, level
    for _ in range(64):
        middle = low + (np.ceil((high - low) / 2) if whole else (high - low) / 2)
        if np.all((middle == low) | (middle == high)):
            break
        short = tail(middle) > q
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high
