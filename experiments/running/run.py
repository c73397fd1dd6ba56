"""One run of an experiment whose facets are settled: chunks in, estimates out."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.estimation import table
from vrtkit.experiments.estimation.analysis import Analysis
from vrtkit.experiments.estimation.design import Design
from vrtkit.experiments.estimation.estimate import Estimate
from vrtkit.experiments.estimation.fit import Fit
from vrtkit.experiments.estimation.orders import OrderTerm, gather
from vrtkit.experiments.estimation.summary import Summariser, Summary
from vrtkit.experiments.facets.columns import Columns
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.rules.effects import idle
from vrtkit.experiments.facets.terms import Term
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.state import State
from vrtkit.experiments.running.work import Kept, Work
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.sampling.seeds import Seeds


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
    ) -> None:
        self.facets, self._columns, self._driver = facets, facets.columns, driver
        self._folds = limits.folds(facets)
        self._work = Work(facets, seeds, layout, rows, skipped, self._folds, self._KEEPS)
        self._state = State(layout, self._work.summariser.empty())
        if driver.checkpoint:
            self._state = driver.checkpoint.resume(facets, self._work, self._state)
        driver.finish(self._work, self._state)

    @property
    def layout(self) -> Layout:
        return self._state.layout

    def extend(self, layout: Layout) -> None:
        summary = self._state.summary.with_lanes(layout.lanes)
        self._state = evolve(
            self._state, layout=layout, summary=summary, earlier=self.layout, done=0
        )
        self._driver.finish(self._work, self._state)

    def _readings(self, kept: Kept) -> table.Readings:
        return dict(zip(self._columns.readings, kept.readings, strict=True))

    @property
    def _weight(self) -> Array:
        """Each cell's weight: its probability, or its share of the rows if h ignores strata."""
        if self.facets.statistics.stratified:
            return self.layout.cells.probability
        return self.layout.allocation / self.layout.replications

    def _fit(self, summary: Summary, columns: Columns) -> Fit:
        return Fit(Design(summary, self.layout, self._weight, self._folds), columns)

    def _refit(self, orders: dict[Term, OrderTerm]) -> Fit:
        """Summarise the kept rows again, with the columns that the order terms now need."""
        columns = self._columns.extended(c for order in orders.values() for c in order.columns)
        summariser = Summariser(columns, self.layout, self._folds)
        summary = summariser.empty()
        for kept in self._state.kept:
            summary.absorb(summariser.of(self._readings(kept), kept.chunk))
        return self._fit(summary, columns)

    def _locate(self) -> tuple[Fit, dict[Term, OrderTerm]]:
        columns, statistics = self._columns, self.facets.statistics
        if not columns.orders:
            return self._fit(self._state.summary, columns), {}
        rows = gather(list(map(self._readings, self._state.kept)))
        cells = np.concatenate([kept.cells for kept in self._state.kept])
        shares = (self._weight / self.layout.allocation)[cells]
        orders: dict[Term, OrderTerm] = {
            term: OrderTerm(term, columns.terms[term], rows, shares, statistics.normalised)
            for term in columns.orders
        }
        fit = self._refit(orders)
        # The adjustment changes slowly with the point, so two steps settle it.
        for _ in range(2 if columns.controls or columns.indicators else 0):
            for order in orders.values():
                order.move(fit)
            fit = self._refit(orders)
        return fit, orders

    def analyses(self) -> tuple[Fit, dict[str, Analysis]]:
        with np.errstate(all="ignore"):
            fit, orders = self._locate()
            names = self.facets.statistics.names
            return fit, {name: Analysis(name, fit, orders) for name in names}

    def estimates(self, known: list[Notice]) -> tuple[dict[str, Estimate], list[Notice]]:
        """Each statistic's estimate, and all the notices, beginning with those already `known`."""
        fit, analyses = self.analyses()
        notices = [
            *known,
            *self._state.seen.notices,
            *idle(self.facets, self._state.seen.used),
            *self._work.notices,
            *self._design_notices(fit),
            *fit.adjustment.notices,
        ]
        trusted, estimates = not any(notice.doubt for notice in notices), {}
        with np.errstate(all="ignore"):
            for name, analysis in analyses.items():
                estimates[name], own = analysis.estimate(trusted)
                notices += own
        return estimates, notices

    def _design_notices(self, fit: Fit) -> Iterator[Notice]:
        if fit.design.collapsed:
            yield Notice(
                "Some strata have only one independent unit, so neighbouring strata were merged "
                "to estimate the error. The interval is wider than it need be."
            )
        cells = self.layout.cells
        unknown = self.facets.statistics.known is None
        skips = unknown and any(axis.skipped for axis in cells.axes)
        if cells.axes and (skips or not np.allclose(self._weight, cells.probability, 1e-9, 0)):
            yield Notice(
                "The plan samples strata out of proportion and the statistics do not correct for "
                "it, so the result no longer estimates θ. Follow the SA step with an EI step that "
                "weights the strata, as vr.stratified does.",
                doubt=True,
            )
