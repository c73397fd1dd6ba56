"""A smooth function of a normal score and a positive parameter, from a table of polynomials."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrtkit.experiments.kernels.compiling import kernel

Array = NDArray[Any]

# Parameters from 2**LOWEST on have PARTS cells in each octave, and scores SCORES within ±REACH.
LOWEST, OCTAVES, _BITS, SCORES, REACH, TERMS = -5, 23, 4, 36, 4.5, 8
PARTS = 1 << _BITS
_MANTISSA, _UNIT = (1 << 52) - 1, 1023 << 52


@kernel("contract", "reassoc")
def evaluate(z: Array, parameter: Array, table: Array, out: Array) -> None:
    """`table` is (parameter's cell, score's cell, parameter's power, score's power), or NaN."""
    flat = table.reshape(-1)
    for i in range(len(z)):
        bits = np.float64(parameter[i]).view(np.int64)
        row = (bits >> (52 - _BITS)) - ((1023 + LOWEST) << _BITS)
        place = (z[i] + REACH) * (SCORES / (2 * REACH))
        if not (0 <= row < OCTAVES * PARTS and 0 <= place < SCORES):
            out[i] = np.nan
            continue
        s = np.int64((bits & (_MANTISSA >> _BITS)) << _BITS | _UNIT).view(np.float64) - 1.5
        column = int(place)
        t, start = place - column - 0.5, np.uint64((row * SCORES + column) * TERMS * TERMS)
        t2, total = t * t, 0.0
        for power in range(TERMS - 1, -1, -1):
            c = flat[start + np.uint64(power * TERMS) :]
            low = c[0] + c[1] * t + (c[2] + c[3] * t) * t2
            high = c[4] + c[5] * t + (c[6] + c[7] * t) * t2
            total = total * s + (low + high * (t2 * t2))
        out[i] = total
