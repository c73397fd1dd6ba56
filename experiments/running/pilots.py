"""Pilot runs: streams of their own, paid for out of the plan, and never part of the estimate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from attrs import Factory, define, evolve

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
from vrtkit.experiments.running.regions import Region
from vrtkit.experiments.running.run import Keeping, Run
from vrtkit.experiments.running.workers import backends
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.given import Chosen, Given
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.sampling.sample import Sample, draw
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.sampling.trees.forest import Forest
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import DefinitionError

R = TypeVar("R", bound=Run)
# What a pilot takes a Precision plan's size to be, since that is not yet known.
_TYPICAL_PLAN = 20_000


@define(eq=False)
class Pilots:
    """The pilots of a run of `planned` replications. So far `runs` have `spent` some of `most`."""

    seed: int
    planned: int
    most: int
    backend: backends.Backend = backends.serial
    runs: int = 0
    spent: int = 0
    notices: list[Notice] = Factory(list)
    regions: list[Region] = Factory(list)
    shared: dict[Any, Any] = Factory(dict)  # what several steps fit alike

    @classmethod
    def of(cls, facets: Facets, seed: int, backend: backends.Backend) -> Pilots:
        """They may use half of the plan, and must leave the design enough for an interval."""
        dependence, budget = facets.dependence, limits.budget(facets)
        fewest = (dependence.randomisations or 2) * dependence.members * len(facets.cells)
        planned = min(budget, _TYPICAL_PLAN) if isinstance(facets.plan.size, Precision) else budget
        return cls(seed, planned, min(budget // 2, budget - fewest * facets.runs), backend)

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
        seeds, layout, skipped = self._start(facets, replications)
        return draw(facets, seeds, layout, layout.replications, skipped)

    def run(self, facets: Facets, replications: int, kind: type[R]) -> R:
        seeds, layout, skipped = self._start(facets, replications)
        driver = Driver(self.backend, rechecks=False)
        return kind(facets, seeds, layout, layout.replications, skipped, driver).finish()

    def readings(self, facets: Facets, replications: int, chosen: Chosen) -> table.Readings:
        """What the statistics read, in a run with these scores."""
        seeds, layout, skipped = self._start(facets, replications, lone=replications == 1)
        count, columns = layout.replications, facets.columns
        sampler = Sampler(facets, columns.refs, seeds, count, skipped)
        if self.backend is backends.serial and count <= sampler.chunk_groups(1, count):
            # A search makes many small runs, and has no use for their summaries.
            chunk = next(layout.chunks(None, count))
            return table.read(Frame(chosen.variates(sampler, layout, chunk)), columns)
        driver = Driver(self.backend, rechecks=False)
        return Keeping(facets, seeds, layout, count, skipped, driver, chosen).finish().readings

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

    def _start(
        self, facets: Facets, replications: int, lone: bool = False
    ) -> tuple[Seeds, Layout, int]:
        """A `lone` replication has no interval, and a probe needs none."""
        remaining = self.remaining // facets.runs
        if require.whole(replications, "A pilot's replications") > remaining:
            raise DefinitionError(
                f"A pilot of {replications:,} replications is more than the {remaining:,} "
                "left for pilots, which may use half of the plan."
            )
        layout = Layout.first(facets, int(replications) + lone)
        layout = evolve(layout, counts=layout.counts - 1) if lone else layout
        skipped, self.runs = self.spent, self.runs + 1
        self.spent += layout.replications * facets.runs
        return Seeds(self.seed, purpose=self.runs), layout, skipped
