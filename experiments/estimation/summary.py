"""All that is kept of a chunk. Its size does not depend on the number of replications."""

from __future__ import annotations

import numpy as np
from attrs import define, evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation.moments import Moments
from vrtkit.experiments.estimation.table import (
    NO_EXPONENT,
    Readings,
    tables,
    unweighted,
    where,
)
from vrtkit.experiments.estimation.weights import WeightTail
from vrtkit.experiments.facets.tabulation.columns import Columns
from vrtkit.experiments.sampling.layout import Chunk, Layout

# Third cumulants add over independent batches, so batch means show an estimator's skew as well as
# the units would, provided that there are many.
_BATCHES = 1024
_UNSET = 2 * NO_EXPONENT  # the exponents of a summary that has no chunk yet
COLUMNS = ("exponent", "low", "high", "jump", "hits", "binary")
MOMENTS = ("units", "batches", "rows", "steps")


@define(eq=False)
class Summary:
    """Moments of the table's columns, in lanes from `lane` on.

    `units` has the groups' moments by fold, and `batches` their means by batch. Under a point set
    the units span chunks, so there is only `batches`: one mean for each randomisation. `rows` has
    the moments of single replications, when poststrata need them and they are not the units.
    `steps` has those of the differences between a run's successive batches, if it is cut up.
    Under a point set, `jump` is the step that a column is seen to take from 0.
    """

    lane: int
    units: Moments | None
    batches: Moments
    rows: Moments | None
    steps: Moments | None
    exponent: Array
    low: Array
    high: Array
    jump: Array
    hits: Array
    binary: Array
    tails: dict[int, WeightTail]

    def absorb(self, other: Summary) -> None:
        """Add a chunk. Chunks must come in order, since rounding depends on it."""
        if self.exponent[0] == _UNSET:
            self.exponent = other.exponent
        exponent = np.maximum(self.exponent, other.exponent)
        self._rescale(exponent)
        other._rescale(exponent)
        for own, more in zip(self._moments, other._moments, strict=True):
            own.absorb(more, other.lane)
        self.low, self.high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        self.jump = np.maximum(self.jump, other.jump)
        self.hits, self.binary = self.hits + other.hits, self.binary & other.binary
        self.tails = {
            index: self.tails[index].merged(tail) if self.tails else tail
            for index, tail in other.tails.items()
        }

    def with_lanes(self, lanes: int) -> Summary:
        """The same, with room for this many lanes."""
        names = [name for name in MOMENTS if getattr(self, name)]
        return evolve(self, **{name: getattr(self, name).with_lanes(lanes) for name in names})

    def select(self, indices: Array | None) -> Summary:
        """That of some columns, or of all."""
        if indices is None:
            return self
        found = {name: getattr(self, name)[indices] for name in COLUMNS}
        found |= {
            name: getattr(self, name).select(indices) for name in MOMENTS if getattr(self, name)
        }
        tails = {
            new: self.tails[old] for new, old in enumerate(indices.tolist()) if old in self.tails
        }
        return evolve(self, tails=tails, **found)

    @property
    def _moments(self) -> list[Moments]:
        return [each for each in (self.units, self.batches, self.rows, self.steps) if each]

    def _rescale(self, exponent: Array) -> None:
        if (exponent != self.exponent).any():
            factor = np.exp2(self.exponent - exponent)
            for moments in self._moments:
                moments.rescale(factor)
            self.low, self.high, self.exponent = self.low * factor, self.high * factor, exponent
            self.jump = self.jump * factor


@frozen
class Summariser:
    """Reduces the chunks of one run, keeping the units' moments in `folds` parts."""

    columns: Columns
    layout: Layout
    folds: int
    pairs: Array | None = None

    @property
    def _batches(self) -> int:
        return 1 if self.layout.randomisations else max(4, _BATCHES // len(self.layout.cells))

    @property
    def _keeps_rows(self) -> bool:
        grouped = self.layout.members > 1 or self.layout.randomisations > 0
        return grouped and bool(self.columns.indicators)

    def empty(self) -> Summary:
        lanes, width = self.layout.lanes, len(self.columns)
        return Summary(
            0,
            None
            if self.layout.randomisations
            else Moments.zeros(lanes, self.folds, width, pairs=self.pairs),
            Moments.zeros(lanes, self._batches, width, scatter=False),
            Moments.zeros(lanes, 1, width, pairs=self.pairs) if self._keeps_rows else None,
            Moments.zeros(lanes, 1, width, pairs=self.pairs) if self.layout.batches > 1 else None,
            np.full(width, _UNSET),
            np.full(width, np.inf),
            np.full(width, -np.inf),
            np.zeros(width),
            np.zeros(width, dtype=np.int64),
            np.ones(width, dtype=bool),
            {},
        )

    def of(self, readings: Readings, chunk: Chunk) -> Summary:
        members, cuts, lane = self.layout.members, self.layout.batches, chunk.lane
        count, edges = chunk.groups * members * cuts, chunk.edges * cuts
        leaves, table = tables(readings, self.columns, self.layout, count)
        by_member = table.values.reshape(len(self.columns), members, -1)
        groups = table.values if members == 1 else by_member.sum(axis=1) / members
        rows = steps = None
        if cuts > 1:
            changes = np.diff(groups.reshape(len(groups), -1, cuts)).reshape(len(groups), -1)
            steps = Moments.of(changes, chunk.edges * (cuts - 1), lane, 1, pairs=self.pairs)
        if self._keeps_rows:
            by_group = by_member.transpose(0, 2, 1).reshape(table.values.shape)
            rows = Moments.of(by_group, edges * members, lane, 1, pairs=self.pairs)
        nonzero, tails, jump = table.values != 0, {}, np.zeros(len(self.columns))
        for column, index in self.columns.plain.items():
            if self.layout.randomisations and not nonzero[index].all():
                jump[index] = _jump(leaves.values[index], unweighted(column, readings))
            if column.weights:
                values, exponent = table.values[index][where(nonzero[index])], table.exponent[index]
                tails[index] = WeightTail.of(table.weights[index], values, int(exponent))
        return Summary(
            lane,
            None
            if self.layout.randomisations
            else Moments.of(groups, edges, lane, self.folds, pairs=self.pairs),
            Moments.of(groups, edges, lane, self._batches, scatter=False),
            rows,
            steps,
            table.exponent,
            table.values.min(axis=1),
            table.values.max(axis=1),
            jump,
            np.array([np.count_nonzero(row) for row in nonzero]),
            table.binary,
            tails,
        )


def _jump(values: Array, before: Array) -> float:
    """The least size past 0 `before` weighting, times the largest weight: slight, for a kink."""
    hits = np.flatnonzero(values)
    sizes = np.abs(np.broadcast_to(before, values.shape)[hits])
    return float(sizes.min() * (np.abs(values[hits]) / sizes).max()) if len(hits) else 0.0
