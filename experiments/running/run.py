"""One run of an experiment whose facets are settled: chunks in, estimates out."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.estimation import table
from vrtkit.experiments.estimation.analysis import Analysis
from vrtkit.experiments.estimation.design import Design
from vrtkit.experiments.estimation.estimate import Estimate
from vrtkit.experiments.estimation.fit import Fit
from vrtkit.experiments.estimation.orders import OrderTerm, gather
from vrtkit.experiments.estimation.summary import Summariser, Summary
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.rules.effects import idle
from vrtkit.experiments.facets.tabulation.columns import Columns
from vrtkit.experiments.facets.tabulation.readings import SEAT, Reading
from vrtkit.experiments.facets.tabulation.views import View, views
from vrtkit.experiments.facets.terms import Term
from vrtkit.experiments.running import failures, levels, limits
from vrtkit.experiments.running.driver import Driver, waiting
from vrtkit.experiments.running.findings import Findings, disagreements
from vrtkit.experiments.running.state import State
from vrtkit.experiments.running.work import Work
from vrtkit.experiments.sampling.given import Chosen
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.sampling.seeds import Seeds


@frozen(eq=False)
class Estimates:
    """What a run had found once it had this `layout`. An array's elements are there one by one."""

    layout: Layout
    by_name: dict[str, Estimate]
    notices: list[Notice]
    failures: failures.Failures | None
    leans: Array
    spared: int  # as in Seen
    tiers: tuple[levels.Level, ...]
    parts: dict[str, Array]  # among tiers, each cell's part in each statistic's variance


class Run:
    """A run in progress. `rows` is the most it may grow to; `skipped` is as in Sampler."""

    _KEEPS = False  # whether to keep every replication's readings, even if no quantile needs them

    def __init__(
        self,
        facets: Facets,
        seeds: Seeds,
        layout: Layout,
        rows: int,
        skipped: int,
        driver: Driver,
        chosen: Chosen | None = None,
    ) -> None:
        self.facets, self._columns, self._driver = facets, facets.columns, driver
        self._folds = limits.folds(facets)
        self._work = Work(facets, seeds, layout, rows, skipped, self._folds, self._KEEPS, chosen)
        self._state = State(layout, self._work.summariser.empty())
        if driver.checkpoint:
            self._state = driver.checkpoint.resume(facets, self._work, self._state)

    def finish(self) -> Self:
        """Run what is left of the round."""
        self._driver.finish(self._work, self._state)
        return self

    def stop_before(self, replication: int) -> bool:
        """Make a run of what came before a failure, if that is a design with an interval."""
        state, layout, chunk = (
            self._state,
            self.layout,
            next(waiting(self._work, self._state), None),
        )
        groups = replication // layout.members
        if chunk is None or layout.tiers or not chunk.start <= groups < chunk.start + chunk.groups:
            return False
        if layout.randomisations and not state.earlier:
            shorter = evolve(layout, randomisations=groups // int(layout.counts.sum()))
            enough = shorter.randomisations >= 2
        else:
            shorter = evolve(layout, counts=np.array([groups]))
            enough = groups >= 2 and layout.lanes == 1
        more = shorter.replications // layout.members - chunk.start
        if not enough or (more < 0 and state.kept):
            return False
        if more > 0:
            state.absorb(self._work(chunk.first(more)), chunk.first(more))
        self._state = evolve(state, layout=shorter, summary=state.summary.with_lanes(shorter.lanes))
        return True

    @property
    def layout(self) -> Layout:
        return self._state.layout

    def extend(self, found: Estimates, layout: Layout) -> None:
        """Go on from what was found to a larger layout."""
        state, summary = self._state, self._state.summary.with_lanes(layout.lanes)
        refined = layout.randomisations and (layout.counts > self.layout.counts).any()
        leans = [*state.leans, found.leans] if refined else state.leans
        self._state = evolve(
            state, layout=layout, summary=summary, earlier=self.layout, done=0, leans=leans
        )
        self.finish()

    def _readings(self, columns: Columns) -> list[table.Readings]:
        """What these columns read, in each chunk that was kept."""
        places = {reading: self._places[reading] for reading in columns.readings}
        return [{r: kept.readings[at] for r, at in places.items()} for kept in self._state.kept]

    @cached_property
    def _places(self) -> dict[Reading, int]:
        return {reading: index for index, reading in enumerate(self._columns.readings)}

    @property
    def _weight(self) -> Array:
        """Each cell's weight: its probability, or its share of the rows if h ignores strata."""
        if self.facets.statistics.stratified:
            return self.layout.probability
        rows = self.layout.by_tier(self.layout.allocation)
        return (rows / rows.sum(axis=1, keepdims=True)).ravel()

    def _fit(self, summary: Summary, columns: Columns) -> Fit:
        return Fit(Design(summary, self.layout, self._weight, self._folds), columns)

    def _refit(
        self, own: Columns, kept: list[table.Readings], orders: dict[Term, OrderTerm]
    ) -> Fit:
        """Summarise the kept rows again, with the columns that the order terms now need."""
        columns = own.extended(c for order in orders.values() for c in order.columns)
        summariser = Summariser(columns, self.layout, self._folds)
        summary = summariser.empty()
        for readings, each in zip(kept, self._state.kept, strict=True):
            summary.absorb(summariser.of(readings, each.chunk))
        return self._fit(summary, columns)

    def _locate(self, view: View) -> tuple[Fit, dict[Term, OrderTerm]]:
        columns, statistics = view.columns, self.facets.statistics
        if not columns.orders:
            return self._fit(self._state.summary.select(view.indices), columns), {}
        rows = gather(kept := self._readings(columns))
        cells = np.concatenate([each.cells for each in self._state.kept])
        shares = (self._weight / self.layout.allocation)[cells]
        orders: dict[Term, OrderTerm] = {}
        for term in columns.orders:
            column, own = columns.terms[term], shares
            if SEAT in rows:
                key = evolve(column, gate=column.readings[0])
                own = own * columns.coefficients(key, self.layout.tiers)[rows[SEAT].astype(int)]
            orders[term] = OrderTerm(term, column, rows, own, statistics.normalised)
        fit = self._refit(columns, kept, orders)
        # The adjustment changes slowly with the point, so two steps settle it.
        for _ in range(2 if columns.controls or columns.indicators else 0):
            for order in orders.values():
                order.move(fit)
            fit = self._refit(columns, kept, orders)
        return fit, orders

    def analyses(self) -> dict[str, Analysis]:
        """One for each statistic, or for each element of one that is an array."""
        facets, spoilt, found = (
            self.facets,
            self._state.seen.tolerated.spoilt,
            dict[str, Analysis](),
        )
        with np.errstate(all="ignore"):
            for view in (
                views(self._columns, facets.elements.parts(), spoilt) if spoilt else facets.views
            ):
                fit, orders = self._locate(view)
                found |= {
                    name: Analysis(name, fit, orders) for name in view.columns.statistics.names
                }
        return {name: found[name] for name in self._columns.statistics.names}

    def estimates(self, known: Findings, selected: bool = True) -> Estimates:
        """The notices begin with those already `known`, whose opinions it is checked against.

        They are `selected` if the run is to stop here only in case they look good enough.
        """
        analyses, seen = self.analyses(), self._state.seen
        fits = list(dict.fromkeys(analysis.fit for analysis in analyses.values()))
        failed = failures.counted(seen.tolerated, fits) if self.facets.tolerant else None
        notices = [
            *(failures.notices(seen.tolerated, failed, self.facets) if failed else ()),
            *known.notices,
            *disagreements(known.opinions, analyses.values()),
            *seen.notices,
            *idle(self.facets, seen.used),
            *self._work.notices,
            *self._design_notices(fits[0]),
            *(notice for fit in fits for notice in fit.adjustment.notices),
        ]
        trusted, estimates = not any(notice.doubt for notice in notices), {}
        with np.errstate(all="ignore"):
            for index, (name, analysis) in enumerate(analyses.items()):
                earlier = [float(each[index]) for each in self._state.leans if selected]
                estimates[name], own = analysis.estimate(trusted, earlier)
                notices += own
        leans = np.array([analysis.error.lean for analysis in analyses.values()])
        parts = {name: levels.parts(each) for name, each in analyses.items() if self.layout.tiers}
        each = levels.levels(self.layout, analyses, parts)
        return Estimates(self.layout, estimates, notices, failed, leans, seen.spared, each, parts)

    def _design_notices(self, fit: Fit) -> Iterator[Notice]:
        if fit.design.collapsed:
            yield Notice(
                "Some strata have only one independent unit, so neighbouring strata were merged "
                "to estimate the error. The interval is wider than it need be."
            )
        cells = self.layout.cells
        unknown = self.facets.statistics.known is None
        skips = unknown and any(axis.skipped for axis in cells.axes)
        if cells.axes and (
            skips or not np.allclose(self._weight, self.layout.probability, 1e-9, 0)
        ):
            yield Notice(
                "The plan samples strata out of proportion and the statistics do not correct for "
                "it, so the result no longer estimates θ. Follow the SA step with an EI step that "
                "weights the strata, as vr.stratified does.",
                doubt=True,
            )


class Keeping(Run):
    """A run that keeps every replication's `readings`."""

    _KEEPS = True

    @cached_property
    def readings(self) -> table.Readings:
        return gather(self._readings(self._columns))
