"""Counts by inversion, each with parameters of its own.

Where a kernel cannot be sure of a count, it writes −1 less its guess, for the law's cdf to settle.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrtkit.experiments.kernels.compiling import kernel

Array = NDArray[Any]

SMALL = 24.0  # up to this mean, the masses are summed from 0
_TERMS, _NEAR_ONE = 256, 1 - 1e-9
_RECIPROCALS = 1 / np.arange(1.0, _TERMS + 1)


@kernel("contract")
def poisson(u: Array, z: Array, mean: Array, out: Array) -> None:
    """A large mean takes Giles's (2016) expansion in the normal score `z`, with his error bound."""
    for i in range(len(u)):
        m, v = mean[i], u[i]
        if m > SMALL:
            w, root = z[i], math.sqrt(m)
            square = w * w
            x = max(m + root * w + 1 / 3 + square / 6 - w * (2 + square) / (72 * root), 0.0)
            error = (1 / 40 + square / 80 + square * square / 160) / m + 1e-10 * root + 1e-15 * m
            count = np.floor(x + error)
            out[i] = count if count <= x - error and square < 9 else -1 - count
        elif 0 < v < _NEAR_ONE:
            mass = math.exp(-m)
            v, k = v - mass, 0
            while v > 0 and k < _TERMS:
                mass *= m * _RECIPROCALS[k]
                v, k = v - mass, k + 1
            out[i] = k
        else:
            out[i] = -1


@kernel("contract")
def binomial(u: Array, n: Array, p: Array, out: Array) -> None:
    """Where few succeed, or few fail, the masses are summed from that end."""
    for i in range(len(u)):
        turned = p[i] > 0.5
        chance, v = (1 - p[i], 1 - u[i]) if turned else (p[i], u[i])
        if n[i] * chance > 100 or not 1 - _NEAR_ONE < u[i] < _NEAR_ONE:
            out[i] = -1
            continue
        mass, odds = math.exp(n[i] * math.log1p(-chance)), chance / (1 - chance)
        v, k = v - mass, 0
        while v > 0 and k < min(n[i], _TERMS):
            mass *= odds * (n[i] - k) * _RECIPROCALS[k]
            v, k = v - mass, k + 1
        out[i] = n[i] - k if turned else k
