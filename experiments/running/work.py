"""The unit of work: one chunk in, its summary out. It can be done anywhere, in any order."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.estimation import table
from vrtkit.experiments.estimation.summary import Summariser, Summary
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.tabulation.readings import ROOT, SEAT
from vrtkit.experiments.sampling.failures import Crashed
from vrtkit.experiments.sampling.frame import Frame, Seen
from vrtkit.experiments.sampling.given import Chosen
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.sampling.tiers.stacks import Stacks
from vrtkit.experiments.sampling.trees.forest import grown
from vrtkit.experiments.sampling.variates import Variates

if TYPE_CHECKING:
    from vrtkit.experiments.running.packing import Parcel


@frozen(eq=False)
class Kept:
    """What quantiles keep of a chunk: each of the columns' readings, and each row's cell."""

    chunk: Chunk
    readings: list[Array]
    cells: Array


@frozen(eq=False)
class Part:
    summary: Summary
    kept: Kept | None
    seen: Seen


class Work:
    """The chunks of one run. `rows` and `skipped` are as in Sampler.

    A chunk's summary depends on the layout only through what every round has in common.
    """

    def __init__(
        self,
        facets: Facets,
        seeds: Seeds,
        layout: Layout,
        rows: int,
        skipped: int,
        folds: int,
        keeps: bool,
        chosen: Chosen | None = None,
    ) -> None:
        self._arguments = facets, seeds, layout, rows, skipped, folds, keeps, chosen
        self._chosen = chosen
        self._keeps = keeps or bool(facets.columns.orders)
        self._columns, self._layout = facets.columns, layout
        self.sampler = Sampler(facets, self._columns.refs, seeds, rows, skipped)
        self._stacks = Stacks(facets, seeds, rows)
        self.summariser = Summariser(self._columns, layout, folds, facets.pairs)
        self.notices: list[Notice] = []
        self.rechecked = False
        self.crashed: frozenset[int] = (
            frozenset()
        )  # replications that end the process that runs them

    @cached_property
    def samplers(self) -> list[Sampler]:
        """One for each tier, or the run's own."""
        return [self._stacks.sampler(t.groups[0]) for t in self._layout.tiers] or [self.sampler]

    @property
    def vectorized(self) -> bool:
        return all(sampler.vectorized for sampler in self.samplers)

    def __call__(self, chunk: Chunk, mark: BinaryIO | None = None) -> Part:
        """The `mark` is a file in which to keep the number of the replication that is running."""

        def watch(replication: int) -> None:
            if replication in self.crashed:
                raise Crashed
            if mark:
                mark.seek(0)
                mark.write(replication.to_bytes(8))

        source = self._chosen.variates if self._chosen else Variates
        variates = source(self.sampler, self._layout, chunk)
        watching = watch if mark or self.crashed else None
        read = partial(table.read, columns=self._columns)
        if self.sampler.facets.trees:
            readings, seen = grown(variates, read, watching)
        elif self._layout.tiers:
            readings, seen = self._stacks.read(self._layout, chunk, read, watching)
        else:
            frame = Frame(variates, watching)
            readings, seen = read(frame), frame.seen
        with np.errstate(over="ignore", invalid="ignore"):
            summary = self.summariser.of(readings, chunk)
        if not self._keeps:
            return Part(summary, None, seen)
        cells = variates.cells
        if ROOT in readings:
            cells = cells[readings[ROOT].astype(np.intp)]
        elif SEAT in readings:
            first = self._layout.tier_of(chunk) * len(self._layout.cells)
            cells = np.resize(first + cells, len(readings[SEAT]))
        return Part(summary, Kept(chunk, list(readings.values()), cells.astype(np.int32)), seen)

    @cached_property
    def parcel(self) -> Parcel:
        """The work's arguments by value, so that lambdas and notebook functions travel too."""
        from vrtkit.experiments.running.packing import pack

        parcel = pack(self._arguments)
        self.notices += parcel.notices
        return parcel
