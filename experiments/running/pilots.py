"""Pilot runs: streams of their own, paid for out of the plan, and never part of the estimate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np
from attrs import Factory, define

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.estimation import table
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.trees import Wanted
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.findings import Findings
from vrtkit.experiments.running.run import Keeping, Run
from vrtkit.experiments.running.workers import backends
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.given import Chosen, Given
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sample import Sample, draw
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.sampling.tiers import allotting
from vrtkit.experiments.sampling.trees.forest import Forest
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import DefinitionError

R = TypeVar("R", bound=Run)
# What a pilot takes a Precision plan's size to be, since that is not yet known.
_TYPICAL_PLAN = 20_000
_PROBED = 16  # without a table, a small probe takes as long as this many times its rows in a run


@define(eq=False)
class Pilots:
    """The pilots of a run of `planned` replications. So far `runs` have `spent` some of `most`."""

    seed: int
    planned: int
    most: int
    backend: backends.Backend = backends.serial
    runs: int = 0
    spent: int = 0
    findings: Findings = Factory(Findings)
    shared: dict[Any, Any] = Factory(dict)  # what several steps fit alike
    _samplers: dict[Facets, Sampler] = Factory(dict)

    @classmethod
    def of(cls, facets: Facets, seed: int, backend: backends.Backend) -> Pilots:
        """They may use half of the plan, and must leave the design enough for an interval."""
        dependence, budget = facets.dependence, limits.budget(facets)
        fewest = (dependence.randomisations or 2) * dependence.members * len(facets.cells)
        planned = min(budget, _TYPICAL_PLAN) if isinstance(facets.plan.size, Precision) else budget
        return cls(seed, planned, min(budget // 2, budget - fewest * facets.runs), backend)

    @property
    def notices(self) -> list[Notice]:
        return self.findings.notices

    @property
    def remaining(self) -> int:
        return self.most - self.spent

    @contextmanager
    def reserving(self, replications: int) -> Iterator[None]:
        self.most -= replications
        try:
            yield
        finally:
            self.most += replications

    def sample(self, facets: Facets, replications: int) -> Sample:
        seeds, layout, skipped = self._start(facets := facets.untiered, replications)
        return draw(facets, seeds, layout, layout.replications, skipped)

    def run(self, facets: Facets, replications: int, kind: type[R]) -> R:
        seeds, layout, skipped = self._start(facets, replications)
        driver = Driver(self.backend, rechecks=False)
        return kind(facets, seeds, layout, layout.cost, skipped, driver).finish()

    def readings(self, facets: Facets, replications: int, chosen: Chosen) -> table.Readings:
        """What the statistics read, in independent replications with these scores.

        A search makes many small probes. They share a sampler, whose tables suit them all.
        """
        seeds, skipped = self._spend(facets, replications)
        layout = Layout(facets.cells, 1, 0, np.array([replications]), facets.steady.batches)
        size = max(replications, _PROBED * self.planned)
        if (sampler := self._samplers.get(facets)) is None or sampler.rows != size:
            sampler = self._samplers[facets] = Sampler(facets, facets.columns.refs, seeds, size)
        if self.backend is backends.serial and replications <= sampler.chunk_groups(
            1, replications
        ):
            chunk = Chunk.of(0, replications)
            sampler.seeds, sampler.skipped = seeds, skipped
            return table.read(Frame(chosen.variates(sampler, layout, chunk)), facets.columns)
        driver = Driver(self.backend, rechecks=False)
        return Keeping(facets, seeds, layout, size, skipped, driver, chosen).finish().readings

    @contextmanager
    def forest(self, facets: Facets, roots: int, rows: int, reads: Wanted) -> Iterator[Forest]:
        """Trees that may take so many rows. Those that they do take are spent."""
        room, before = min(rows, self.remaining) // facets.runs, self.spent
        seeds, layout, skipped = self._start(facets, roots)
        sampler = Sampler(facets, facets.columns.refs, seeds, rows, skipped)
        variates = Variates(sampler, layout, next(layout.chunks(None, roots)))
        found = Forest(
            variates, reads, max(room, roots), partial(table.read, columns=facets.columns)
        )
        try:
            yield found
        finally:
            self.spent = before + len(found) * facets.runs

    def frame(self, facets: Facets, replications: int, uniforms: Mapping[str, Array]) -> Frame:
        """A pilot run as one chunk, in which the model leaves the inputs as they were drawn."""
        seeds, layout, skipped = self._start(facets, replications)
        refs = [*facets.columns.refs, *map(Ref, facets.needed)]
        sampler = Sampler(facets, refs, seeds, replications, skipped)
        return Frame(Given(uniforms, sampler, layout, next(layout.chunks(None, replications))))

    def _start(self, facets: Facets, replications: int) -> tuple[Seeds, Layout, int]:
        self._check(facets, replications)
        layout = allotting.first(facets, int(replications))
        seeds, skipped = self._spend(facets, layout.cost)
        return seeds, layout, skipped

    def _check(self, facets: Facets, replications: int) -> None:
        remaining = self.remaining // facets.runs
        if require.whole(replications, "A pilot's replications") > remaining:
            raise DefinitionError(
                f"A pilot of {replications:,} replications is more than the {remaining:,} "
                "left for pilots, which may use half of the plan."
            )

    def _spend(self, facets: Facets, replications: int) -> tuple[Seeds, int]:
        """A new pilot run's seeds, and the rows that were spent before it."""
        self._check(facets, replications)
        skipped, self.runs = self.spent, self.runs + 1
        self.spent += replications * facets.runs
        return Seeds(self.seed, purpose=self.runs), skipped
