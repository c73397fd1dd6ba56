"""A chunk's readings, and the table of columns made from them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.functions import Function
from vrtkit.experiments.facets.normal_form import InputCells
from vrtkit.experiments.facets.tabulation.columns import Column, Columns, Indicators
from vrtkit.experiments.facets.tabulation.readings import (
    ROOT,
    SEAT,
    Excess,
    Failed,
    Reading,
    Residual,
)
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.sampling.reader import Reader
from vrtkit.taxonomy.errors import ModelError

Readings = Mapping[Reading, Array]
Unusable = tuple[Column, Reading, Array]  # the rows in which a column lacks one of its readings

# The exponent of a column that is all zero, which any other must win against when chunks merge.
NO_EXPONENT = -(2**30)


@frozen(eq=False)
class Table:
    """Column j holds values[j] · 2**exponent[j], so weights of e^±1000 lose nothing.

    `binary` marks the columns that were all 0 or 1 before weighting. `weights` has, for each
    weighted column, those of the rows where it is not 0, over the same power of 2.
    """

    values: Array
    exponent: Array
    binary: Array
    weights: dict[int, Array]

    def with_values(self, values: Array) -> Table:
        """One whose rows are sums of these. The weight of a sum is its size."""
        weights = {index: np.abs(values[index][values[index] != 0]) for index in self.weights}
        return Table(values, self.exponent, self.binary, weights)


def read(frame: Frame, columns: Columns) -> Readings:
    """Take every reading, and refuse or count those that are not numbers where they matter."""
    reader, cuts = Reader(frame), frame.variates.layout.batches
    found = {reading: reader.read(reading) for reading in columns.readings}
    for reading in columns.chances:
        if (outside := np.abs(found[reading] - 0.5) > 0.5 + 1e-9).any():
            row = int(np.argmax(outside))
            what = f"{found[reading][row]:g}, which is no probability,"
            raise frame.fault(reading, what, row // cuts)
    suspect = {reading for reading, values in found.items() if not np.isfinite(values).all()}
    unusable = (
        [each for c in columns.all for each in _unusable(c, found, suspect)] if suspect else []
    )
    if columns.failed:
        return _tolerated(frame, columns, found, unusable)
    for _, reading, bad in unusable:
        raise _fault(frame, reading, found[reading], bad)
    return found


def _unusable(column: Column, found: Readings, suspect: set[Reading]) -> Iterator[Unusable]:
    for reading in suspect.intersection(column.readings + column.weights):
        values = found[reading]
        bad = np.isnan(values) | (np.isinf(values) & (reading == column.value))
        bad |= (values == np.inf) & (reading in column.weights)
        # A proposal may reach beyond the crude law's support, where the model need not be defined.
        bad &= log_weight(column, found) != -np.inf
        if reading == column.value and column.gate not in (None, reading):
            bad &= _inside(column, found)
        if bad.any():
            yield column, reading, bad


def _fault(frame: Frame, reading: Reading, values: Array, bad: Array) -> ModelError:
    index = int(np.argmax(bad))
    what = "NaN" if np.isnan(values[index]) else "infinity"
    return frame.fault(reading, what, index // frame.variates.layout.batches)


def _tolerated(
    frame: Frame, columns: Columns, found: dict[Reading, Array], unusable: list[Unusable]
) -> Readings:
    """Mark each system's failures. What else has no value in some row is spoilt as a control."""
    problems: dict[int, str] = {}
    by_row = {failed: found[failed].reshape(frame.rows, -1) for failed in columns.failed.values()}
    seen = frame.seen.tolerated

    def mark(column: Column, reading: Reading, rows: Mapping[int, str]) -> None:
        if column.unless:
            by_row[column.unless][list(rows)] = 1
            problems.update((row, why) for row, why in rows.items() if row not in problems)
        elif rows and not isinstance(reading, Failed):
            seen.spoilt.add(reading.reads[0].name)

    for column in columns.all:
        for read in (r for r in column.readings if not isinstance(r, Excess | Residual)):
            mark(column, read, frame.raised(read))
    for column, reading, bad in unusable:
        if reading in column.weights:
            raise _fault(frame, reading, found[reading], bad)
        name = reading.describe() if isinstance(reading, Function) else repr(reading.reads[0].name)
        rows = np.flatnonzero(bad.reshape(frame.rows, -1).any(axis=1)).tolist()
        mark(column, reading, dict.fromkeys(rows, f"{name} was NaN or infinite"))
    for _, reading, bad in unusable:
        found[reading] = np.where(bad, 0.0, found[reading])
    seen.count, seen.first = len(problems), frame.variates.failures(problems)
    return found


def log_weight(column: Column, readings: Readings) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(sum(readings[weight] for weight in column.weights))


def unweighted(column: Column, readings: Readings) -> Array:
    values = np.ones(1) if column.value is None else readings[column.value]
    if column.shift:
        values = values - column.shift
    if column.unless is not None:
        values = np.where(readings[column.unless], 0, values)
    return values if column.gate is None else np.where(_inside(column, readings), values, 0)


def _inside(column: Column, readings: Readings) -> Array:
    gate = readings[column.readings[-1]]
    inside = gate > column.above if column.above > -math.inf else True
    return inside & (gate < column.below if column.below < math.inf else True)  # type: ignore[return-value]


def tabulate(readings: Readings, columns: Columns, rows: int) -> Table:
    table = Table(
        np.empty((len(columns), rows)),
        np.zeros(len(columns), dtype=np.int64),
        np.zeros(len(columns), dtype=bool),
        {},
    )
    weigher = _Weigher(readings)
    for block in columns.indicators:
        span = slice(block.start, block.stop)
        weight = np.ones(rows)
        table.exponent[span] = weigher(weight, block.column)[0]
        table.values[span] = 0
        table.values[block.start + classify(block, readings), np.arange(rows)] = weight
    for column, index in columns.plain.items():
        values = table.values[index]
        values[:] = unweighted(column, readings)
        table.binary[index] = values[0] in (0, 1) and ((values == 0) | (values == 1)).all()
        table.exponent[index], table.weights[index] = weigher(values, column)
    return table


def tables(readings: Readings, columns: Columns, layout: Layout, count: int) -> tuple[Table, Table]:
    """That of the rows, and that of so many replications: sums over trees or over models."""
    roots, seats = readings.get(ROOT), readings.get(SEAT)
    several = seats if roots is None else roots
    rows = tabulate(readings, columns, count if several is None else len(several))
    if several is None:
        return rows, rows
    places = several.astype(np.intp)
    if seats is None:
        return rows, rows.with_values(
            np.array([np.bincount(places, x, count) for x in rows.values])
        )
    blocks = (block.column for block in columns.indicators for _ in range(block.start, block.stop))
    sums = [
        (x * columns.coefficients(column, layout.tiers)[places]).reshape(-1, count).sum(axis=0)
        for x, column in zip(rows.values, (*blocks, *columns.plain), strict=True)
    ]
    return rows, rows.with_values(np.array(sums))


def classify(block: Indicators, readings: Readings) -> Array:
    values = readings[block.column.readings[0]]
    if isinstance(block.cells, InputCells):
        return block.cells.cuts.locate(values)
    return np.searchsorted(block.cells.boundaries, values)


def where(mask: Array) -> Array | slice:
    """Indices, as a mask that is true at random costs a mispredicted branch for every other row."""
    return slice(None) if mask.all() else np.flatnonzero(mask)


class _Weigher:
    """Columns that have the same weights and no zeros share the work."""

    def __init__(self, readings: Readings) -> None:
        self._readings, self._whole = readings, dict[tuple[Reading, ...], tuple[int, Array]]()

    def __call__(self, values: Array, column: Column) -> tuple[int, Array]:
        """Multiply in place by the column's weights over a power of 2. Return both."""
        if not column.weights:
            return _rescale(values), np.empty(0)
        counts = where(values != 0)
        if isinstance(counts, slice) and column.weights in self._whole:
            values *= self._whole[column.weights][1]
            return self._whole[column.weights]
        log = log_weight(column, self._readings)[counts]
        if excluded := log.min(initial=0) == -np.inf:
            values[counts] = np.where(log == -np.inf, 0, values[counts])
        if (top := float(log.max(initial=-np.inf))) == -np.inf:
            return NO_EXPONENT, np.empty(0)
        exponent = int(min(max(top / math.log(2), NO_EXPONENT / 2), -NO_EXPONENT / 2))
        found = exponent, np.exp(log - exponent * math.log(2))
        values[counts] *= found[1]
        if isinstance(counts, slice) and not excluded:
            self._whole[column.weights] = found
        return found


def _rescale(values: Array) -> int:
    """Bring values whose squares would overflow or vanish nearer to 1, in place."""
    top = max(values.max(), -values.min())
    if 1e-100 < top < 1e100:
        return 0
    exponent = min(max(math.frexp(top)[1], -800), 800)
    np.ldexp(values, -exponent, out=values)
    return exponent if top else NO_EXPONENT
