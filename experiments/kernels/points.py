"""Randomised point sets, addressed by point, so that any chunk can be made alone.

The kernels fill out[dimension, edges[lane]:edges[lane + 1]] with that lane's points from number
`first[lane]` on. `keys[dimension, lane]` holds the uniforms that randomise them.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from vrtkit.experiments.kernels.compiling import is_off, kernel

Array = NDArray[Any]

_ONE, _UNIT, _MANTISSA = np.uint64(1), np.uint64(1023 << 52), np.uint64(2**52 - 1)
_RUN_BITS, _RUN = 8, 256


@intrinsic
def _reverse_bits(context: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitreverse(arguments[0])

    return types.uint32(types.uint32), emit


@intrinsic
def _multiply_add(context: Any, a: Any, x: Any, c: Any) -> Any:
    """a * x + c modulo 2**32. numba would widen the words, and halve the vectors."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.add(builder.mul(arguments[0], arguments[1]), arguments[2])

    return types.uint32(types.uint32, types.uint32, types.uint32), emit


def _plain_reverse_bits(x: Any) -> Any:
    return np.uint32(int(f"{int(x) % 2**32:032b}"[::-1], 2))


def _plain_multiply_add(a: Any, x: Any, c: Any) -> Any:
    return np.uint32((int(a) * int(x) + int(c)) % 2**32)


reverse_bits: Any = _plain_reverse_bits if is_off() else _reverse_bits
multiply_add: Any = _plain_multiply_add if is_off() else _multiply_add


@kernel()
def _word(uniform: float) -> Any:
    """The 52 random bits of one of our uniforms."""
    return np.uint64(uniform * 2.0**52)


@kernel()
def _scramble(plain: Array, offset: Any, key: Array, leading: Array, out: Array) -> None:
    """The coordinates whose 32 leading digits, reversed, are plain ^ offset before the scramble.

    With its digits reversed, a coordinate is an integer whose low bits lead. Products and sums
    carry only upwards, so they permute each digit according to the digits before it, as Owen's
    scramble does. One random odd multiplier and addend already give every pair of points the
    joint law that Owen's gives, hence the same variance; the other rounds break up the linear
    structure, which would leave the errors heavy-tailed. The last 20 digits are a hash of the
    first 32, as words of that width vectorise.
    """
    a, b, c = _word(key[0]) | _ONE, _word(key[1]), _word(key[2]) << _ONE
    e, f, g = _word(key[3]) | _ONE, _word(key[4]), _word(key[5]) << _ONE
    for j in range(len(out)):
        y = multiply_add(plain[j] ^ offset, a, b)
        y = multiply_add(y ^ multiply_add(y, c, 0), e, f)
        leading[j] = reverse_bits(y ^ multiply_add(y, g, 0))
    last = b >> np.uint64(32) | _UNIT
    for j in range(len(out)):
        rest = np.uint64(multiply_add(leading[j], 0x9E3779B1, 0)) >> np.uint64(12)
        digits = (np.uint64(leading[j]) << np.uint64(20) | rest) ^ last
        out[j] = np.uint64(digits).view(np.float64) - (1 - 2.0**-53)


@kernel()
def sobol(directions: Array, first: Array, edges: Array, keys: Array, out: Array) -> None:
    """Sobol' points in Gray-code order, under a nested scramble.

    A point is linear in the bits of its number, so each run of points is the first run, offset.
    """
    bits = directions.shape[1]
    steps, plain = np.empty(bits, np.uint32), np.zeros(_RUN, np.uint32)
    scratch = np.empty(_RUN, np.uint32)
    for d in range(out.shape[0]):
        for bit in range(bits):
            steps[bit] = reverse_bits(directions[d, bit] ^ (directions[d, bit - 1] if bit else 0))
        for bit in range(min(bits, _RUN_BITS)):
            for j in range(1 << bit):
                plain[(1 << bit) + j] = plain[j] ^ steps[bit]
        for lane in range(len(first)):
            number, at = first[lane], edges[lane]
            while at < edges[lane + 1]:
                offset, start = np.uint32(0), number % _RUN
                for bit in range(_RUN_BITS, bits):
                    if (number >> bit) & 1:
                        offset = np.uint32(offset ^ steps[bit])
                count = min(_RUN - start, edges[lane + 1] - at)
                _scramble(plain[start:], offset, keys[d, lane], scratch, out[d][at : at + count])
                number, at = number + count, at + count


@kernel()
def lattice(vector: Array, tent: bool, first: Array, edges: Array, keys: Array, out: Array) -> None:
    """A shifted rank-1 lattice, in the order of its numbers' mirrored bits.

    A coordinate has 53 digits, and the last 21 are the shift's. The `tent` map drops the first
    digit, and complements the others if it was 1. Without it, the last is dropped.
    """
    mirrored = np.empty(out.shape[1], np.uint32)
    for lane in range(len(first)):
        for at in range(edges[lane], edges[lane + 1]):
            mirrored[at] = reverse_bits(first[lane] + at - edges[lane])
    for d in range(out.shape[0]):
        for lane in range(len(first)):
            given, row = mirrored[edges[lane] :], out[d][edges[lane] : edges[lane + 1]]
            z, shift = vector[d], _word(keys[d, lane, 0]) >> np.uint64(20)
            last = _word(keys[d, lane, 1]) >> np.uint64(31)
            for j in range(len(row)):
                y = np.uint64(multiply_add(given[j], z, shift))
                digits = y << np.uint64(21) | last
                digits = digits ^ (np.uint64(0) - (y >> np.uint64(31))) if tent else digits >> _ONE
                row[j] = np.uint64(digits & _MANTISSA | _UNIT).view(np.float64) - (1 - 2.0**-53)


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
