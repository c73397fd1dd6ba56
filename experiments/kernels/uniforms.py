"""Uniforms by address: NumPy's PCG64DXSM sequence, entered at any point.

The number at (position, replication) is the generator's output after `position * STRIDE +
replication` steps. NumPy can jump there too, but a jump from Python for every position of every
chunk costs more than the numbers do, so the recurrence is repeated here, bit for bit.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from vrtkit.experiments.kernels.compiling import is_off, kernel

# The jump of `PCG64DXSM.jumped`. A power of two would leave the low bits of two positions equal.
STRIDE = 0x9E3779B97F4A7C15F39CC0605CEDC835

_MULTIPLIER = np.uint64(0xDA942042E4DD58B5)
_STRIDE_HIGH, _STRIDE_LOW = np.uint64(STRIDE >> 64), np.uint64(STRIDE % 2**64)
_ZERO, _ONE = np.uint64(0), np.uint64(1)

Wide = tuple[Any, Any]  # 128 bits, as (high, low) words


@intrinsic
def _multiply_add(context: Any, a: Any, x: Any, c: Any) -> Any:
    """a * x + c modulo 2**128."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)

        def join(pair: Any) -> Any:
            high, low = (builder.zext(builder.extract_value(pair, i), wide) for i in (0, 1))
            return builder.or_(builder.shl(high, wide(64)), low)

        a, x, c = map(join, arguments)
        total = builder.add(builder.mul(a, x), c)
        halves = builder.trunc(builder.lshr(total, wide(64)), word), builder.trunc(total, word)
        return context.make_tuple(builder, signature.return_type, halves)

    pair = types.UniTuple(types.uint64, 2)
    return pair(pair, pair, pair), emit


def _plain_multiply_add(*pairs: Wide) -> Wide:
    a, x, c = (int(high) << 64 | int(low) for high, low in pairs)
    high, low = divmod((a * x + c) % 2**128, 2**64)
    return np.uint64(high), np.uint64(low)


multiply_add: Any = _plain_multiply_add if is_off() else _multiply_add


@kernel()
def _repeat(a: Wide, c: Wide, times: Wide) -> tuple[Wide, Wide]:
    """The affine map x -> a x + c, applied `times` times, by squaring."""
    total_a, total_c, zero = (_ZERO, _ONE), (_ZERO, _ZERO), (_ZERO, _ZERO)
    high, low = times
    while high | low:
        if low & _ONE:
            total_a, total_c = multiply_add(a, total_a, zero), multiply_add(a, total_c, c)
        a, c = multiply_add(a, a, zero), multiply_add(a, c, c)
        high, low = high >> _ONE, (low >> _ONE) | (high << np.uint64(63))
    return total_a, total_c


@kernel()
def fill(key: NDArray[np.uint64], position: int, replication: int, out: NDArray[Any]) -> None:
    """Set out[i, j] to the uniform at (position + i, replication + j).

    `key` holds the generator's state and increment. Each value is an odd multiple of 2**-53, so
    it lies strictly inside (0, 1) and its complement is exact.
    """
    step, increment = (_ZERO, _MULTIPLIER), (key[2], key[3])
    stride_a, stride_c = _repeat(step, increment, (_STRIDE_HIGH, _STRIDE_LOW))
    a, c = _repeat(step, increment, (_ZERO, np.uint64(replication)))
    first = multiply_add(a, (key[0], key[1]), c)
    a, c = _repeat(stride_a, stride_c, (_ZERO, np.uint64(position)))
    first = multiply_add(a, first, c)
    for i in range(out.shape[0]):
        state, row = first, out[i]
        for j in range(len(row)):
            high, low = state
            high = (high ^ (high >> np.uint64(32))) * _MULTIPLIER
            high = (high ^ (high >> np.uint64(48))) * (low | _ONE)
            row[j] = np.int64((high >> np.uint64(11)) | _ONE) * 2.0**-53
            state = multiply_add(step, state, increment)
        first = multiply_add(stride_a, first, stride_c)
