"""Outputs that unfold within a replication. A statistic averages over their observations."""

from __future__ import annotations

import copy
from contextlib import suppress
from typing import Any

import numpy as np

from vrtkit.experiments.basics import arrays, require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import DefinitionError


class Series:
    """`values` on a clock. In a vectorised model each has a row for every replication."""

    values: Array
    times: Array | None

    def __init__(self, values: Any, times: Any) -> None:
        self.values = np.array(arrays.numbers(values, "A series", text=True), dtype=float)
        self.times = (
            None
            if times is None
            else np.array(arrays.numbers(times, "A series' clock", text=True), dtype=float)
        )
        if self.values.ndim not in (1, 2):
            raise DefinitionError(f"A series takes a sequence, not shape {self.values.shape}.")
        if self.times is None:
            return
        if self.times.shape not in (self.values.shape, self.values.shape[-1:]):
            raise DefinitionError(
                f"The series has values of shape {self.values.shape}, but times of shape "
                f"{self.times.shape}."
            )
        if not np.isfinite(self.times).all():
            raise DefinitionError("A time in the series is missing or infinite.")

    def binned(self, count: int) -> tuple[Array, Array]:
        """One replication's sum and weight in each of `count` equal stretches of its clock."""
        edges = np.linspace(*span(self), require.whole(count, "count") + 1)
        return totals(self, self.values, edges)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.values.shape[-1]:,} values>"


class Tally(Series):
    """An output of many observations, such as each customer's delay, which count equally.

    `vr.Mean` of it is the mean of a replication's average, and `vr.Probability` that of the share
    of its observations. Warm-up and batches go by `times` if there are any, or else by count.

    >>> import vrtkit as vr
    >>> def doubling(u):
    ...     return vr.Tally([2 * u.sample() for _ in range(100)])
    >>> round(vr.Experiment({"u": vr.Stream()}, doubling, plan=100).run(seed=1)["y"].value, 1)
    1.0
    """

    def __init__(self, values: Any, times: Any = None) -> None:
        super().__init__(values, times)


class TimeWeighted(Series):
    """An output such as a queue's length, whose each value holds from its time until the next.

    The last holds until `end`, by default not at all. `vr.Mean` of it is the mean of a
    replication's time average, and `vr.Probability` that of the share of the time.

    >>> import vrtkit as vr
    >>> def up_then_down(failure):
    ...     return vr.TimeWeighted([1, 0], times=[0, failure.sample()], end=1)
    >>> crude = vr.Experiment({"failure": vr.Stream()}, up_then_down, plan=1000)
    >>> round(crude.run(seed=1)["y"].value, 1)
    0.5
    """

    times: Array
    end: Array | None

    def __init__(self, values: Any, times: Any, *, end: Any = None) -> None:
        super().__init__(values, [] if times is None else times)
        self.end = None if end is None else _ends(end, self.values.shape[:-1])
        late = self.end is not None and (self.times[..., -1:] > self.end[..., None]).any()
        if late or (np.diff(self.times) < 0).any():
            raise DefinitionError("The times of a TimeWeighted must not fall, nor pass its end.")


def _ends(given: Any, rows: tuple[int, ...]) -> Array:
    with suppress(TypeError, ValueError):
        ends = np.array(given, dtype=float)
        if ends.shape in ((), rows) and np.isfinite(ends).all():
            return ends
    raise DefinitionError("A series' end must be a finite time, or one for each of its rows.")


def span(series: Series) -> tuple[float, float]:
    """Where its clock starts and ends."""
    if isinstance(series, TimeWeighted):
        return series.times[0], series.times[-1] if series.end is None else float(series.end)
    if series.times is None:
        return 0, len(series.values)
    return series.times.min(), np.nextafter(series.times.max(), np.inf)


def totals(series: Series, values: Array, edges: Array) -> tuple[Array, Array]:
    """The sum of these values and of their weights in each [edges[i], edges[i + 1])."""
    if isinstance(series, TimeWeighted):
        start, end = span(series)
        knots, edges = np.append(series.times, end), np.clip(edges, start, end)
        area = np.append(0, np.cumsum(values * np.diff(knots)))
        return np.diff(np.interp(edges, knots, area)), np.diff(edges)
    if series.times is None:
        cuts = np.clip(np.ceil(edges - 1e-9), 0, len(values)).astype(int)
    else:
        order = np.argsort(series.times, kind="stable")
        values, cuts = values[order], np.searchsorted(series.times[order], edges)
    return np.diff(np.append(0, np.cumsum(values))[cuts]), np.diff(cuts)


def visits(series: Series, state: float) -> Array:
    """The times at which it comes to this value."""
    there = series.values == state
    if isinstance(series, TimeWeighted):
        return series.times[there & ~np.append(False, there[:-1])]
    return np.flatnonzero(there) if series.times is None else np.sort(series.times[there])


def with_values(series: Series, values: Array) -> Series:
    new = copy.copy(series)
    new.values = values
    return new


def row_of(series: Series, row: int) -> Series:
    """One replication of a vectorised model's series."""
    new = with_values(series, series.values[row])
    if new.times is not None and new.times.ndim == 2:
        new.times = new.times[row]
    if isinstance(new, TimeWeighted) and new.end is not None and new.end.ndim:
        new.end = new.end[row]
    return new
