"""Inversion from tables. Both kernels write NaN where their table is silent, and count those."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]

# A cell is one of 2**BITS equal parts of an octave of min(u, 1 - u), from 2**-OCTAVES up to 1/2.
OCTAVES, BITS, TERMS = 24, 4, 8
CELLS = (OCTAVES - 1) << BITS

_BLOCK = 256


@njit(cache=True, nogil=True, fastmath={"contract"})
def polynomial(
    u: Array, table: Array, loc: float, scale: float, low: float, high: float, out: Array
) -> int:
    """Evaluate each uniform's polynomial, clipped to [low, high], then shifted and scaled.

    `table` is flat: cell, then side (lower, upper), then TERMS coefficients in the offset from the
    cell's middle. One more cell of NaN catches all that lies outside.
    """
    starts, offsets = np.empty(_BLOCK, np.uint64), np.empty(_BLOCK)
    misses = 0
    # Three short loops, not one: the first and last then vectorise, at under half the time.
    for first in range(0, len(u), _BLOCK):
        given, found = u[first : first + _BLOCK], out[first : first + _BLOCK]
        for i in range(len(given)):
            v = given[i]
            bits = np.float64(v if v < 1 - v else 1 - v).view(np.int64)
            cell = np.uint64((bits >> (52 - BITS)) - ((1023 - OCTAVES) << BITS))
            cell = cell if cell < np.uint64(CELLS) else np.uint64(CELLS)
            starts[i] = (cell + cell + np.uint64(v > 0.5)) * np.uint64(TERMS)
            offsets[i] = (bits & ((1 << (52 - BITS)) - 1)) * 2.0 ** (BITS - 52) - 0.5
        for i in range(len(given)):
            start, x = starts[i], offsets[i]
            y = table[start + np.uint64(TERMS - 1)]
            for power in range(TERMS - 2, -1, -1):
                y = y * x + table[start + np.uint64(power)]
            found[i] = y
        for i in range(len(given)):
            y = found[i]
            misses += y != y
            y = low if y < low else y
            y = high if y > high else y
            found[i] = loc + scale * y
    return misses


@njit(cache=True, nogil=True)
def guided(u: Array, cdf: Array, guide: Array, atoms: Array, out: Array) -> int:
    """Find the first atom whose cdf reaches each uniform, starting where `guide` points.

    `cdf` and `atoms` begin and end with a sentinel, whose atom is NaN.
    """
    misses = 0
    for i in range(len(u)):
        v = u[i]
        k = np.uint64(guide[np.uint64(min(max(v, 0.0), 1.0) * (len(guide) - 1))])
        while cdf[k] < v:
            k += np.uint64(1)
        out[i] = atoms[k]
        misses += out[i] != out[i]
    return misses
