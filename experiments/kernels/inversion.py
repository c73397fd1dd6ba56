"""Inversion from tables. The kernels write NaN where their table is silent, and count those."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from vrtkit.experiments.kernels.compiling import is_off, kernel

Array = NDArray[Any]

# A cell is one of 2**BITS equal parts of an octave of min(u, 1 - u), from 2**-OCTAVES up to 1/2.
OCTAVES, BITS, TERMS = 24, 4, 8
CELLS = (OCTAVES - 1) << BITS

# For a normal score, a cell is one of STEPS equal parts of each unit from -REACH to REACH.
REACH, STEPS = 6, 8

_BLOCK, _LANES = 256, 4
_MANTISSA, _UNIT = (1 << 52) - 1, 1023 << 52


@intrinsic
def _four_polynomials(
    context: Any, table: Any, starts: Any, offsets: Any, fourths: Any, out: Any, index: Any
) -> Any:
    """Set out[index:index + 4] to the polynomials at `starts`, evaluated at `offsets`.

    The compiler does not vectorise a table look-up, so this spells it out, in portable LLVM. Each
    polynomial's halves are folded by x⁴ as one vector, and the four cubics then run side by side.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args[:5], arguments[:5], strict=True)
        table, starts, offsets, fourths, out = (
            context.make_array(kind)(context, builder, value).data for kind, value in pairs
        )
        index, vector = arguments[5], ir.VectorType(ir.DoubleType(), _LANES)

        def address(array: Any, at: Any, more: int = 0) -> Any:
            return builder.gep(array, [builder.add(at, at.type(more))])

        def wide(pointer: Any) -> Any:
            return builder.bitcast(pointer, vector.as_pointer())

        def mix(a: Any, b: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), _LANES)(order))

        def multiply_add(a: Any, x: Any, b: Any) -> Any:
            return builder.fadd(builder.fmul(a, x, flags=["contract"]), b, flags=["contract"])

        cubics = []
        for lane in range(_LANES):
            start, fourth = (builder.load(address(a, index, lane)) for a in (starts, fourths))
            low, high = (builder.load(wide(address(table, start, k)), align=8) for k in (0, 4))
            fourth = builder.insert_element(vector(None), fourth, ir.IntType(32)(0))
            cubics.append(multiply_add(high, mix(fourth, fourth, [0] * _LANES), low))
        x, y = builder.load(wide(address(offsets, index)), align=8), None
        for half in ([2, 3, 6, 7], [0, 1, 4, 5]):
            a, b = mix(cubics[0], cubics[2], half), mix(cubics[1], cubics[3], half)
            for power in (mix(a, b, [1, 5, 3, 7]), mix(a, b, [0, 4, 2, 6])):
                y = power if y is None else multiply_add(y, x, power)
        builder.store(y, wide(address(out, index)), align=8)
        return context.get_dummy_value()

    return types.void(table, starts, offsets, fourths, out, types.int64), emit


def _plain_polynomials(
    table: Array, starts: Array, offsets: Array, fourths: Array, out: Array, index: int
) -> None:
    for i in range(index, index + _LANES):
        out[i] = np.polyval(table[starts[i] : starts[i] + TERMS][::-1], offsets[i])


four_polynomials: Any = _plain_polynomials if is_off() else _four_polynomials


@kernel("contract")
def _place(values: Array, loc: float, scale: float, low: float, high: float, out: Array) -> int:
    misses = 0
    for i in range(len(out)):
        y = values[i]
        misses += y != y
        y = low if y < low else y
        y = high if y > high else y
        out[i] = loc + scale * y
    return misses


@kernel("contract")
def polynomial(
    u: Array, table: Array, loc: float, scale: float, low: float, high: float, out: Array
) -> int:
    """Evaluate each uniform's polynomial, clipped to [low, high], then shifted and scaled.

    `table` is flat: cell, then side (lower, upper), then TERMS coefficients in the offset from the
    cell's middle. One more cell of NaN catches all that lies outside.
    """
    starts = np.zeros(_BLOCK, np.int64)
    offsets, fourths, values = np.zeros(_BLOCK), np.zeros(_BLOCK), np.zeros(_BLOCK)
    misses = 0
    # Three short loops, not one, so that each of them vectorises.
    for first in range(0, len(u), _BLOCK):
        given, found = u[first : first + _BLOCK], out[first : first + _BLOCK]
        for i in range(len(given)):
            v = given[i]
            bits = np.float64(v if v < 1 - v else 1 - v).view(np.uint64)
            cell = np.int64(bits >> np.uint64(52 - BITS)) - ((1023 - OCTAVES) << BITS)
            cell = cell if 0 <= cell < CELLS else np.int64(CELLS)
            starts[i] = (cell + cell + (v > 0.5)) * TERMS
            x = np.int64((np.int64(bits) << BITS) & _MANTISSA | _UNIT).view(np.float64) - 1.5
            offsets[i], fourths[i] = x, (x * x) * (x * x)
        for i in range(0, len(given), _LANES):
            four_polynomials(table, starts, offsets, fourths, values, i)
        misses += _place(values, loc, scale, low, high, found)
    return misses


@kernel()
def polynomial_in_place(
    u: Array, table: Array, loc: float, scale: float, low: float, high: float
) -> int:
    """As `polynomial`, over the uniforms, up to the first stretch with a miss. Return its start."""
    scratch = np.empty(8 * _BLOCK)
    for first in range(0, len(u), len(scratch)):
        given = u[first : first + len(scratch)]
        if polynomial(given, table, loc, scale, low, high, scratch[: len(given)]):
            return first
        for i in range(len(given)):
            given[i] = scratch[i]
    return len(u)


@kernel("contract")
def of_scores(
    z: Array, table: Array, loc: float, scale: float, low: float, high: float, out: Array
) -> int:
    """As `polynomial`, for normal scores, whose `table` has no sides."""
    starts = np.zeros(_BLOCK, np.int64)
    offsets, fourths, values = np.zeros(_BLOCK), np.zeros(_BLOCK), np.zeros(_BLOCK)
    misses, cells = 0, 2.0 * REACH * STEPS
    for first in range(0, len(z), _BLOCK):
        given, found = z[first : first + _BLOCK], out[first : first + _BLOCK]
        for i in range(len(given)):
            v = given[i] * STEPS
            cell = np.floor(v)
            x, cell = v - cell - 0.5, cell + REACH * STEPS
            starts[i] = np.int32(cell if 0 <= cell < cells else cells) * TERMS
            offsets[i], fourths[i] = x, (x * x) * (x * x)
        for i in range(0, len(given), _LANES):
            four_polynomials(table, starts, offsets, fourths, values, i)
        misses += _place(values, loc, scale, low, high, found)
    return misses


@kernel()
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
