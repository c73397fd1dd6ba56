"""Many equations in one unknown, solved side by side."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vrtkit.experiments.basics.frozen import Array

# From some of the unknowns, and their numbers among all, to the function's values and slopes.
Rising = Callable[[Array, Array], tuple[Array, Array]]


def solve(function: Rising, low: Array, high: Array, start: Array, floor: float = 0.0) -> Array:
    """Where each rising function crosses 0: Newton's method, which halves if it would stray.

    An unknown is settled once its step is negligible beside its own size, plus `floor`.
    """
    x, left = np.array(start, dtype=float), np.arange(len(start))
    low, high = np.array(low, dtype=float), np.array(high, dtype=float)
    last = np.full(len(x), np.inf)
    with np.errstate(all="ignore"):
        for _ in range(200):
            at = x[left]
            value, slope = function(at, left)
            low, high = np.where(value < 0, at, low), np.where(value < 0, high, at)
            step = np.where(value == 0, 0, -value / slope)
            close = np.abs(step) <= 1e-9 * (np.abs(at) + floor)
            inside = (at + step >= low) & (at + step <= high) & (np.abs(step) < last)
            step = np.where(close | inside, step, (low + high) / 2 - at)
            x[left] = np.clip(at + step, low, high)
            going = ~close & (high - low > 4e-16 * (np.abs(at) + floor))
            left, low, high, last = left[going], low[going], high[going], np.abs(step[going])
            if not len(left):
                break
    return x
