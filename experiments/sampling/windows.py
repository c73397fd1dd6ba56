"""Cutting one replication's series into a warm-up and batches."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.series import Series, span, totals, visits
from vrtkit.experiments.facets.arguments import Steady

_FEWEST_CYCLES = 10


class Unusable(Exception):
    """What is wrong with a series, and what to do. The frame adds whose it is."""


@frozen(eq=False)
class Window:
    """The cuts of one replication of one system. `lead` is the series that marks its cycles."""

    steady: Steady
    lead: Series

    def _edges(self, series: Series) -> Array:
        if not len(series.values):
            raise Unusable("a series with no observations", "Return totals, and a vr.Ratio.")
        start, end = span(series)
        first = max(start + self.steady.warm_share * (end - start), self.steady.warm_up)
        if first >= end:
            raise Unusable(f"a series that ends at {end:g}", "It must outlast any warm-up.")
        return np.linspace(first, end, self.steady.batches + 1)

    def edges(self, series: Series) -> Array:
        """The batches' edges on the series' own clock."""
        if self.steady.cycles is None:
            return self._edges(series)
        lead, (name, state) = self.lead, self.steady.cycles
        if _clock(lead) != _clock(series):
            raise Unusable(f"a series on another clock than {name!r}", "Give both their times.")
        even, starts = self._edges(lead), visits(lead, state)
        starts = starts[starts >= even[0]]
        if len(starts) <= _FEWEST_CYCLES:
            raise Unusable(
                f"a series in which {name!r} comes to {state:g} only {len(starts)} times",
                "Run for longer, or choose a more common state.",
            )
        # Each batch holds whole cycles, and covers much the same time in every system.
        return starts[np.minimum(np.searchsorted(starts, even), len(starts) - 1)]

    def averages(self, series: Series) -> Array:
        """One number for each batch, whose mean is the series' average over all of them."""
        edges, values = self.edges(series), series.values
        if not np.isfinite(values).all():
            raise Unusable("a series with NaN or infinity", "")
        return values[0] + _departures(*totals(series, values - values[0], edges))

    def sums(self, values: Array) -> tuple[Array, Array]:
        """The sums and counts of draws by batch, taking them to come evenly over the run."""
        start, end = span(self.lead)
        cuts = np.round((self.edges(self.lead) - start) / (end - start) * len(values)).astype(int)
        return np.diff(np.append(0, np.cumsum(values))[cuts]), np.diff(cuts)

    def means(self, values: Array) -> Array:
        """As `averages`, for the elements of an array input."""
        return _departures(*self.sums(values))


def _departures(sums: Array, weights: Array) -> Array:
    """Batches differ in weight, so each counts its departure from the mean over the mean weight.

    Their spread then gives the delta method's variance for a ratio of sums.
    """
    if not weights.sum() > 0:
        raise Unusable("a series with no observations after its warm-up", "Run for longer.")
    mean = sums.sum() / weights.sum()
    return mean + (sums - mean * weights) / weights.mean()


def _clock(series: Series) -> int | None:
    """The number of observations, if those are its clock."""
    return len(series.values) if series.times is None else None
