"""A chunk's readings, and the table of columns made from them."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.columns import Column, Columns, Indicators
from vrtkit.experiments.facets.normal_form import InputCells
from vrtkit.experiments.facets.readings import Reading
from vrtkit.experiments.sampling.frame import Frame

Readings = Mapping[Reading, Array]

# The exponent of a column that is all zero, which any other must win against when chunks merge.
NO_EXPONENT = -(2**30)


@frozen(eq=False)
class Table:
    """Column j holds values[j] · 2**exponent[j], so weights of e^±1000 lose nothing.

    `binary` marks the columns that were all 0 or 1 before weighting.
    """

    values: Array
    exponent: Array
    binary: Array


def read(frame: Frame, columns: Columns) -> Readings:
    """Take every reading, and refuse those that are not numbers where they count."""
    found = {reading: frame.read(reading) for reading in columns.readings}
    for reading in columns.chances:
        if (outside := np.abs(found[reading] - 0.5) > 0.5 + 1e-9).any():
            row = int(np.argmax(outside))
            raise frame.fault(reading, f"{found[reading][row]:g}, which is no probability,", row)
    suspect = {reading for reading, values in found.items() if not np.isfinite(values).all()}
    if not suspect:
        return found
    for column in columns.all:
        # A proposal may reach beyond the crude law's support, where the model need not be defined.
        counts = log_weight(column, found) != -np.inf
        for reading in suspect.intersection(column.readings + column.weights):
            values = found[reading]
            bad = np.isnan(values) | (np.isinf(values) & (reading == column.value))
            bad |= (values == np.inf) & (reading in column.weights)
            if (bad & counts).any():
                row = int(np.argmax(bad & counts))
                raise frame.fault(reading, "NaN" if np.isnan(values[row]) else "infinity", row)
    return found


def log_weight(column: Column, readings: Readings) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(sum(readings[weight] for weight in column.weights))


def unweighted(column: Column, readings: Readings) -> Array:
    values = np.ones(1) if column.value is None else readings[column.value]
    if column.shift:
        values = values - column.shift
    if column.gate is None:
        return values
    gate = readings[column.gate]
    inside = gate > column.above if column.above > -math.inf else True
    return np.where(inside & (gate < column.below if column.below < math.inf else True), values, 0)


def tabulate(readings: Readings, columns: Columns, rows: int) -> Table:
    table = Table(
        np.empty((len(columns), rows)),
        np.zeros(len(columns), dtype=np.int64),
        np.zeros(len(columns), dtype=bool),
    )
    for block in columns.indicators:
        span = slice(block.start, block.stop)
        weight = np.ones(rows)
        table.exponent[span] = _weigh(weight, block.column, readings)
        table.values[span] = 0
        table.values[block.start + classify(block, readings), np.arange(rows)] = weight
    for column, index in columns.plain.items():
        values = table.values[index]
        values[:] = unweighted(column, readings)
        table.binary[index] = values[0] in (0, 1) and ((values == 0) | (values == 1)).all()
        table.exponent[index] = _weigh(values, column, readings)
    return table


def classify(block: Indicators, readings: Readings) -> Array:
    values = readings[block.column.readings[0]]
    if isinstance(block.cells, InputCells):
        return block.cells.cuts.locate(values)
    return np.searchsorted(block.cells.boundaries, values)


def _weigh(values: Array, column: Column, readings: Readings) -> int:
    """Multiply in place by the column's weights over a power of 2, and return that power."""
    if not column.weights:
        return _rescale(values)
    # Indices, as a mask that is true at random costs a mispredicted branch for every other row.
    counts = np.flatnonzero(values != 0)
    log = log_weight(column, readings)[counts]
    values[counts[log == -np.inf]] = 0
    top = float(log.max(initial=-np.inf))
    if top == -np.inf:
        return NO_EXPONENT
    exponent = int(min(max(top / math.log(2), NO_EXPONENT / 2), -NO_EXPONENT / 2))
    values[counts] *= np.exp(log - exponent * math.log(2))
    return exponent


def _rescale(values: Array) -> int:
    """Bring values whose squares would overflow or vanish nearer to 1, in place."""
    top = max(values.max(), -values.min())
    if 1e-100 < top < 1e100:
        return 0
    exponent = min(max(math.frexp(top)[1], -800), 800)
    np.ldexp(values, -exponent, out=values)
    return exponent if top else NO_EXPONENT
