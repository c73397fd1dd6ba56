"""Inversion by formula, for the laws whose formula is quicker than a table.

Each kernel has its family's name in SciPy, and writes over its uniforms. A negative uniform stands
for its upper tail.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrtkit.experiments.kernels.compiling import kernel

Array = NDArray[Any]

_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_TWO_TO_52 = 1075 << 52


@kernel()
def uniform(u: Array, loc: float, scale: float) -> None:
    for i in range(len(u)):
        u[i] = loc + scale * (1 + u[i] if u[i] < 0 else u[i])


@kernel("contract")
def expon(u: Array, loc: float, scale: float) -> None:
    """-log(1 - u), to 1e-14 of its size. The C library's log does not vectorise.

    The upper tail is 2**-k · (1 + f) with 1 + f between √½ and √2, and log(1 + f) is the series
    of 2 artanh(f / (2 + f)).
    """
    for i in range(len(u)):
        v = u[i]
        bits = np.float64(-v if v < 0 else max(1 - v, 2.0**-53)).view(np.int64)
        k = np.int64(np.uint64(_ROOT_HALF + (1 << 52) - 1 - bits) >> np.uint64(52))
        f = np.int64(bits + (k << 52)).view(np.float64) - 1 if k else -v
        s = f / (2 + f)
        q = s * s
        r = q * q
        low = 2 + 2 / 3 * q + r * (2 / 5 + 2 / 7 * q)
        # The last coefficient is raised to stand for the terms left out.
        high = 2 / 9 + 2 / 11 * q + r * (2 / 13 + 2.0535 / 15 * q)
        halvings = np.int64(k | _TWO_TO_52).view(np.float64) - 2.0**52
        u[i] = loc + scale * (halvings * math.log(2) - s * (low + r * r * high))
