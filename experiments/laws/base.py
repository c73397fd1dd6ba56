"""What every law offers, and what a law of one variable offers besides.

A law covers all the positions of one input. Arrays are (positions, replications) throughout, so
that one position of many replications is contiguous.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.laws.numerics.densities import blocks
from vrtkit.experiments.laws.numerics.quiet import quietly
from vrtkit.taxonomy.errors import DefinitionError

Inverter = Callable[[Array], Array]


class Law(ABC):
    """The joint distribution of an input's positions."""

    @abstractmethod
    def inverter(self, rows: int, positions: int) -> Inverter:
        """A map from independent uniforms to variates, suited to a run of this size.

        The choice depends on the size alone, never on what is cached, so a seed fixes every bit.
        """

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """The log of the joint density or mass, one value for each replication."""

    @abstractmethod
    def marginals(self, position: int) -> tuple[Univariate, ...]:
        """The law of one position; for a mixture, its law under each component."""

    @abstractmethod
    def describe(self) -> str:
        """The law in a few words."""

    def mean(self, position: int) -> float:
        return self.marginals(position)[0].expectation

    @property
    def integer(self) -> bool:
        """Whether the model should receive integers."""
        return False

    @property
    def singular(self) -> bool:
        """Whether some positions are functions of others, so that there is no joint density."""
        return False

    @property
    def surface(self) -> str:
        """What its density is taken over, if its positions are bound to a surface."""
        return ""

    @property
    def parents(self) -> tuple[str, ...]:
        """The inputs that it is conditional on, by their names within its own system."""
        return ()

    def given(self, values: Mapping[str, Array]) -> Law:
        """The law in each of the replications whose parents have these values."""
        return self

    def take(self, rows: Array) -> Law:
        """That of some among those replications."""
        return self

    def row_means(self, position: int) -> Array:
        """A position's mean in each of them."""
        return np.array(self.mean(position))

    def log_ratio(self, proposal: Law, x: Array) -> Array:
        """The log of this density over the proposal's, at values that the proposal drew."""
        return self.log_density(x) - proposal.log_density(x)

    def overwriter(self, rows: int, positions: int) -> Inverter:
        """As `inverter`, but free to write over the uniforms, which halves the memory touched."""
        return self.inverter(rows, positions)

    def score_inverter(self, rows: int, positions: int) -> Inverter:
        """As `inverter`, from independent standard normals."""
        invert = self.inverter(rows, positions)
        return lambda z: invert(tails.from_scores(z))


class Univariate(Law):
    """A law given by its quantile function, and whichever other functions it has.

    Over several positions it stands for independent copies.
    """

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
