"""Outputs that unfold within a replication. A statistic averages over their observations."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, Self

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import DefinitionError


class Series(ABC):
    """`values` on a clock. In a vectorised model each has a row for every replication."""

    values: Array
    times: Array | None

    def __init__(self, values: Any, times: Any) -> None:
        try:
            self.values = np.array(values, dtype=float)
            self.times = None if times is None else np.array(times, dtype=float)
        except (TypeError, ValueError):
            raise DefinitionError("A series takes sequences of numbers.") from None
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

    @property
    @abstractmethod
    def _span(self) -> tuple[float, float]:
        """Where its clock starts and ends."""

    @abstractmethod
    def _totals(self, values: Array, edges: Array) -> tuple[Array, Array]:
        """The sum of these values and of their weights in each [edges[i], edges[i + 1])."""

    @abstractmethod
    def _visits(self, state: float) -> Array:
        """The times at which it comes to this value."""

    def _with(self, values: Array) -> Self:
        new = copy.copy(self)
        new.values = values
        return new

    def _row(self, row: int) -> Self:
        new = self._with(self.values[row])
        if self.times is not None and self.times.ndim == 2:
            new.times = self.times[row]
        return new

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

    @property
    def _span(self) -> tuple[float, float]:
        if self.times is None:
            return 0, len(self.values)
        return self.times.min(), np.nextafter(self.times.max(), np.inf)

    def _totals(self, values: Array, edges: Array) -> tuple[Array, Array]:
        if self.times is None:
            cuts = np.clip(np.ceil(edges - 1e-9), 0, len(values)).astype(int)
        else:
            order = np.argsort(self.times, kind="stable")
            values, cuts = values[order], np.searchsorted(self.times[order], edges)
        return np.diff(np.append(0, np.cumsum(values))[cuts]), np.diff(cuts)

    def _visits(self, state: float) -> Array:
        found = np.flatnonzero(self.values == state)
        return found if self.times is None else np.sort(self.times[found])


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

    def __init__(self, values: Any, times: Any, *, end: Any = None) -> None:
        super().__init__(values, [] if times is None else times)
        self._end = self.times[..., -1:] if end is None else _ends(end, self.values.shape[:-1])
        if (np.diff(self.times) < 0).any() or not (self.times[..., -1:] <= self._end).all():
            raise DefinitionError("The times of a TimeWeighted must not fall, nor pass its end.")

    def _row(self, row: int) -> Self:
        new = super()._row(row)
        new._end = self._end[row] if self._end.ndim == 2 else self._end
        return new

    @property
    def _span(self) -> tuple[float, float]:
        return self.times[0], self._end[0]

    def _totals(self, values: Array, edges: Array) -> tuple[Array, Array]:
        knots = np.append(self.times, self._end)
        area = np.append(0, np.cumsum(values * np.diff(knots)))
        edges = np.clip(edges, *self._span)
        return np.diff(np.interp(edges, knots, area)), np.diff(edges)

    def _visits(self, state: float) -> Array:
        there = self.values == state
        return self.times[there & ~np.append(False, there[:-1])]


def _ends(given: Any, rows: tuple[int, ...]) -> Array:
    with suppress(TypeError, ValueError):
        ends = np.array(given, dtype=float)
        if ends.shape in ((), rows) and np.isfinite(ends).all():
            return ends[..., None]
    raise DefinitionError("A series' end must be a finite time, or one for each of its rows.")


def boxed(items: Any) -> Array:
    """An array with one object in each row."""
    return np.fromiter(items, dtype=object)
