"""Laws of one variable. Over several positions they stand for independent copies."""

from __future__ import annotations

import threading
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws import tails
from vrtkit.experiments.laws.base import Inverter, Law
from vrtkit.experiments.laws.densities import blocks
from vrtkit.taxonomy.errors import DefinitionError

# A polynomial table takes about this many evaluations of the quantile function to build.
_TABLE_COST = 12_000

# Warning filters are global, so two threads that overlapped here would leave them switched off.
_FILTERS = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence a law's complaints about far tails, for a caller that checks the answers itself."""
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


class Univariate(Law):
    """A law given by its quantile function, and whichever other functions it has."""

    @abstractmethod
    def function(self, name: str) -> Any:
        """The law's ppf, isf, cdf, sf, logpdf, support or mean, or None if it has none."""

    @property
    @abstractmethod
    def discrete(self) -> bool: ...

    @property
    def atoms(self) -> Array | None:
        """All the values of a discrete law that is given as a list."""
        return None

    @property
    def standard(self) -> tuple[Univariate, float, float]:
        """A law, location and scale that make up this one. Tables are built for that law."""
        return self, 0.0, 1.0

    @property
    def table_cost(self) -> int:
        """The number of variates from which a table repays building it."""
        return _TABLE_COST

    @property
    def slow_cdf(self) -> bool:
        """Whether the cdf sums the masses anew for every argument."""
        return False

    def lattice(self, low: float, high: float) -> Array:
        """The values from one atom of a discrete law to another, taken to be one apart."""
        return low + np.arange(round(high - low) + 1)

    def call(self, name: str, *arguments: Any) -> Array:
        function = self.function(name)
        if function is None:
            raise DefinitionError(f"This needs the {name} of {self.describe()}, which has none.")
        with np.errstate(all="ignore"):
            return np.asarray(function(*arguments), dtype=float)

    def above(self, x: Array) -> Array:
        """P(X > x)."""
        return self.call("sf", x) if self.function("sf") else 1 - self.call("cdf", x)

    def upper_quantile(self, q: Array) -> Array:
        """The least x with P(X > x) <= q, for q up to 1/2."""
        if self.integer and self.function("sf"):
            # SciPy's discrete isf is mostly ppf(1 - q), which may never return for a small q.
            return tails.search(self.above, q, self._quartiles[1] - 1, whole=True)
        return self._tail_quantile(q, upper=True)

    def _own_quantile(self, q: Array, upper: bool) -> Array:
        if upper and self.function("isf"):
            return self.call("isf", q)
        return self.call("ppf", np.minimum(1 - q, 1 - 2.0**-53) if upper else q)

    def _tail_quantile(self, q: Array, upper: bool) -> Array:
        x, far = np.empty(len(q)), q < tails.FAR
        if not far.all():
            x[~far] = self._own_quantile(q[~far], upper)
        if far.any():
            with quietly():
                x[far] = self._far_quantile(q[far], upper)
        return x

    def _far_quantile(self, q: Array, upper: bool) -> Array:
        """Out here many a quantile function overflows or runs out of digits, so it is checked."""
        x = np.full(len(q), np.nan)
        with suppress(ArithmeticError):
            x[:] = self._own_quantile(q, upper)
        if self.discrete or not self.function("cdf"):
            return x
        tail, sign = (self.above, 1) if upper else (partial(self.call, "cdf"), -1)
        close = partial(np.isclose, rtol=1e-9, atol=0)
        doubted = np.flatnonzero(~close(tail(x), q))
        if len(doubted):
            first, median, third = self._quartiles
            start, step = sign * median, third - first or 1.0
            found = sign * tails.search(lambda y: tail(sign * y), q[doubted], start, step)
            # The fault may lie with the tail function instead, and then the search fails too.
            plausible = np.isfinite(x[doubted]) & (sign * x[doubted] >= start)
            better = close(tail(found), q[doubted]) | ~plausible
            x[doubted[better]] = found[better]
        return x

    @cached_property
    def _quartiles(self) -> list[float]:
        return [float(x) for x in self.call("ppf", np.array([0.25, 0.5, 0.75]))]

    def quantile(self, u: Array) -> Array:
        """Invert a flat array with the law's own functions, each tail from its own side."""
        lower, upper = tails.split(u)
        # Steps of a discrete law are found from below unless only the upper tail can tell.
        high = (u < 0) | (upper < (tails.FAR if self.discrete else 0.5))
        x = np.empty(len(u))
        x[~high] = self._tail_quantile(lower[~high], upper=False)
        if high.any():
            x[high] = self.upper_quantile(upper[high])
        np.clip(x, *self.support, out=x)
        if not np.isfinite(x).all():
            bad = np.flatnonzero(~np.isfinite(x))[0]
            at = f"1 - {upper[bad]:g}" if high[bad] else f"{lower[bad]:g}"
            raise DefinitionError(
                f"The quantile function of {self.describe()} gives {x[bad]} at {at}. "
                "It must be finite strictly between 0 and 1."
            )
        return x

    def inverter(self, rows: int, positions: int) -> Inverter:
        if rows * positions < self.table_cost:
            return lambda u: self.quantile(u.ravel()).reshape(u.shape)
        from vrtkit.experiments.laws.tables import Tabulated

        return Tabulated(self)

    def overwriter(self, rows: int, positions: int) -> Inverter:
        invert = self.inverter(rows, positions)
        return getattr(invert, "overwrite", invert)

    def log_density(self, x: Array) -> Array:
        low, high = (np.floor(x.min()), x.max()) if self.integer and x.size else (0, np.inf)
        if not high - low < x.size:
            total: Array = self.call("logpdf", x).sum(axis=0)
            return total
        # Counts repeat, so each mass is worked out once. The last entry is for fractions.
        masses = np.append(self.call("logpdf", np.arange(low, high + 1)), -np.inf)
        total = np.zeros(x.shape[1:])
        for block in blocks(x):
            index = (block - low).astype(np.intp)
            index[np.floor(block) != block] = -1
            total += masses.take(index).sum(axis=0)
        return total

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return (self,)

    @cached_property
    def support(self) -> tuple[float, float]:
        if not self.function("support"):
            return self._end(0.0, -np.inf), self._end(1.0, np.inf)
        low, high = self.call("support")
        return float(low), float(high)

    def _end(self, p: float, unbounded: float) -> float:
        # A ppf need only be defined strictly between 0 and 1, so it may fail here in any way.
        with suppress(Exception), quietly():
            end = float(self.call("ppf", np.array([p]))[0])
            if np.isfinite(end) and (end - self._quartiles[1]) * np.sign(unbounded) >= 0:
                return end
        return unbounded

    @cached_property
    def expectation(self) -> float:
        return float(self.call("mean"))
