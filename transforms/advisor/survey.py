"""A pilot run that keeps its replications, to learn from."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation import table
from vrtkit.experiments.estimation.orders import gather
from vrtkit.experiments.facets.readings import Reading
from vrtkit.experiments.facets.terms import Order, Term
from vrtkit.experiments.running.run import Run
from vrtkit.experiments.sampling.variates import Variates


class Survey(Run):
    """Its arrays have one entry for each replication, in the order of `variates`."""

    _KEEPS = True

    @cached_property
    def _rows(self) -> table.Readings:
        return gather(list(map(self._readings, self._state.kept)))

    def variates(self) -> list[Variates]:
        """Each chunk's inputs, drawn again, which takes no run of the model."""
        return [Variates(self._work.sampler, self.layout, kept.chunk) for kept in self._state.kept]

    def reading(self, reading: Reading) -> Array:
        return self._rows[reading]

    def values(self, term: Term) -> Array:
        """How much of a term each replication holds, before any weights."""
        column = self._locate()[1][term].probability if isinstance(term, Order) else None
        return table.unweighted(column or self._columns.terms[term], self._rows)

    def influence(self, statistic: str) -> Array:
        """Each replication's part in the statistic, to first order."""
        fit, analyses = self.analyses()
        found = table.tabulate(self._rows, fit.columns, self.layout.replications)
        with np.errstate(all="ignore"):
            scale = np.exp2(found.exponent - fit.design.summary.exponent)
            return np.nan_to_num((analyses[statistic].linear.slope * scale) @ found.values)

    def crude_variance(self, statistic: str) -> float:
        """The variance that a replication would have had with no proposal: E′[(Y·W)² / W] − θ²."""
        y, term = self.influence(statistic), self.facets.statistics.ways(statistic)[0].terms[0]
        log = np.broadcast_to(table.log_weight(self._columns.terms[term], self._rows), y.shape)
        squares = np.exp(2 * np.log(np.abs(y[y != 0])) - log[y != 0])
        return max(float(squares.sum() / len(y) - y.mean() ** 2), 1e-300)
