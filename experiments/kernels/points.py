"""Randomised point sets, addressed by point, so that any chunk can be made alone.

Both kernels fill out[dimension, edges[lane]:edges[lane + 1]] with that lane's points from number
`first[lane]` on. `keys[dimension, lane]` holds the uniforms that randomise them.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from vrtkit.experiments.kernels.compiling import kernel

Array = NDArray[Any]

_ONE = np.uint64(1)


@intrinsic
def _reverse_bits(context: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitreverse(arguments[0])

    return types.uint64(types.uint64), emit


reverse_bits: Any = _reverse_bits


@kernel()
def _word(uniform: float) -> Any:
    """The 52 random bits of one of our uniforms."""
    return np.uint64(uniform * 2.0**52)


@kernel()
def sobol(directions: Array, first: Array, edges: Array, keys: Array, out: Array) -> None:
    """Sobol' points under a nested scramble.

    With its digits reversed, a coordinate is an integer whose low bits lead. Products and sums
    carry only upwards, so they permute each digit according to the digits before it, as Owen's
    scramble does. One random odd multiplier and addend already give every pair of points the
    joint law that Owen's gives, hence the same variance; the other rounds break up the linear
    structure, which would leave the errors heavy-tailed.
    """
    digits = np.empty(out.shape[1], np.uint64)
    changed = np.empty(out.shape[1], np.uint8)
    for lane in range(len(first)):
        for j in range(edges[lane + 1] - edges[lane]):
            bit = 0
            while ((first[lane] + j) >> bit) & 1:
                bit += 1
            changed[edges[lane] + j] = bit
    direction = np.empty(directions.shape[1], np.uint64)
    for d in range(out.shape[0]):
        for bit in range(len(direction)):
            direction[bit] = reverse_bits(directions[d, bit])
        for lane in range(len(first)):
            span = slice(edges[lane], edges[lane + 1])
            plain, flips, row = digits[span], changed[span], out[d][span]
            x, gray = np.uint64(0), first[lane] ^ (first[lane] >> 1)
            for bit in range(len(direction)):
                if (gray >> bit) & 1:
                    x ^= direction[bit]
            for j in range(len(plain)):
                plain[j] = x
                x ^= direction[flips[j]]
            key = keys[d, lane]
            a, b, c = _word(key[0]) | _ONE, _word(key[1]), _word(key[2]) << _ONE
            e, f, g = _word(key[3]) | _ONE, _word(key[4]), _word(key[5]) << _ONE
            for j in range(len(plain)):
                y = plain[j] * a + b
                y = (y ^ (y * c)) * e + f
                y = reverse_bits(y ^ (y * g))
                row[j] = np.int64((y >> np.uint64(11)) | _ONE) * 2.0**-53


@kernel()
def latin(size: Array, first: Array, edges: Array, keys: Array, out: Array) -> None:
    """Move the uniforms in `out` into the cells of a Latin hypercube of `size[lane]` points.

    A stored permutation would not leave memory flat. This one is a keyed bijection of the next
    power of two, repeated until it lands in range, then turned by a uniform shift, which makes
    each point's cell exactly uniform.
    """
    for d in range(out.shape[0]):
        for lane in range(len(first)):
            key, row, n = keys[d, lane], out[d][edges[lane] : edges[lane + 1]], size[lane]
            bits = 1
            while (1 << bits) < n:
                bits += 1
            mask, half = np.uint64((1 << bits) - 1), np.uint64((bits + 1) // 2)
            shift = int(key[5] * n)
            for j in range(len(row)):
                x = np.uint64(first[lane] + j)
                while True:
                    for turn in range(5):
                        word = _word(key[turn])
                        x = (x * (word | _ONE) + (word >> np.uint64(20))) & mask
                        x ^= x >> half
                    if x < np.uint64(n):
                        break
                cell = np.int64(x) + shift
                cell -= n if cell >= n else 0
                row[j] = min((cell + row[j]) / n, 1 - 2.0**-53)
