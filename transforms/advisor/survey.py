"""A pilot run that keeps its replications, to learn from."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation import table
from vrtkit.experiments.estimation.analysis import Analysis
from vrtkit.experiments.facets.tabulation.readings import Reading
from vrtkit.experiments.facets.terms import Order, Term
from vrtkit.experiments.running.run import Keeping
from vrtkit.experiments.sampling.variates import Variates


class Survey(Keeping):
    """Its arrays have one entry for each replication, in the order of `variates`."""

    @cached_property
    def found(self) -> dict[str, Analysis]:
        return self.analyses()

    def variates(self) -> list[Variates]:
        """Each chunk's inputs, drawn again, which takes no run of the model."""
        return [Variates(self._work.sampler, self.layout, kept.chunk) for kept in self._state.kept]

    def reading(self, reading: Reading) -> Array:
        return self.readings[reading]

    def values(self, term: Term) -> Array:
        """How much of a term each replication holds, before any weights."""
        column = self._columns.terms[term]
        if isinstance(term, Order):
            column = next(
                a.orders[term].probability for a in self.found.values() if term in a.orders
            )
        return table.unweighted(column, self.readings)

    def influence(self, statistic: str) -> Array:
        """Each replication's part in the statistic, to first order."""
        return self._along(statistic, self.found[statistic].linear.slope)

    def residuals(self, statistic: str) -> Array:
        """The same, after any fitted controls."""
        slope, size = self.found[statistic].fit.direction(self.found[statistic].linear)
        return self._along(statistic, slope * size)

    def _along(self, statistic: str, slope: Array) -> Array:
        fit = self.found[statistic].fit
        found = table.tables(self.readings, fit.columns, self.layout, self.layout.replications)[1]
        return fit.along(slope, found)

    def crude_variance(self, statistic: str) -> float:
        """The variance that a replication would have had with no proposal: E′[(Y·W)² / W] − θ²."""
        y, term = self.influence(statistic), self._columns.statistics.ways(statistic)[0].terms[0]
        log = np.broadcast_to(table.log_weight(self._columns.terms[term], self.readings), y.shape)
        squares = np.exp(2 * np.log(np.abs(y[y != 0])) - log[y != 0])
        return max(float(squares.sum() / len(y) - y.mean() ** 2), 1e-300)
