"""Laws of one variable. Over several positions they stand for independent copies."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from vrtkit.experiments.frozen import Array
from vrtkit.experiments.laws import tails
from vrtkit.experiments.laws.base import Inverter, Law
from vrtkit.taxonomy.errors import DefinitionError

# A polynomial table takes about this many evaluations of the quantile function to build.
_TABLE_COST = 12_000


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
        """The least x with P(X > x) <= q."""
        if self.function("isf"):
            x = np.array(self.call("isf", q))
        else:
            x = np.array(self.call("ppf", np.minimum(1 - q, 1 - 2.0**-53)))
        # Many an isf is ppf(1 - q) underneath, which runs out of digits here.
        far = np.flatnonzero(q < 1e-12)
        if len(far) and self.function("sf"):
            wrong = far[~np.isclose(self.call("sf", x[far]), q[far], rtol=1e-9, atol=0)]
            x[wrong] = self._search(q[wrong])
        return x

    def _search(self, q: Array) -> Array:
        """Solve P(X > x) <= q for small q, by doubling and then halving."""
        low = np.full(len(q), float(self.call("ppf", 0.5)) - self.discrete)
        step = np.ones(len(q))
        while np.any(short := (self.call("sf", low + step) > q) & (step < 1e300)):
            step[short] *= 2
        high = low + step
        for _ in range(64):
            middle = (low + high) / 2
            short = self.call("sf", middle) > q
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.round(high) if self.integer else high

    def quantile(self, u: Array) -> Array:
        """Invert a flat array with the law's own functions, each tail from its own side."""
        lower, upper = tails.split(u)
        # Steps of a discrete law are found from below unless only the upper tail can tell.
        high = u < 0 if self.discrete else upper < 0.5
        x = np.empty(len(u))
        if not high.all():
            x[~high] = self.call("ppf", np.minimum(lower[~high], 1 - 2.0**-53))
        if high.any():
            x[high] = self.upper_quantile(upper[high])
        if not np.isfinite(x).all():
            bad = np.flatnonzero(~np.isfinite(x))[0]
            raise DefinitionError(
                f"The quantile function of {self.describe()} gives {x[bad]} at {lower[bad]!r}. "
                "It must be finite strictly between 0 and 1."
            )
        return x

    def inverter(self, rows: int, positions: int) -> Inverter:
        if rows * positions < self.table_cost:
            return lambda u: self.quantile(u.ravel()).reshape(u.shape)
        from vrtkit.experiments.laws.tables import tabulated

        return tabulated(self)

    def log_density(self, x: Array) -> Array:
        total: Array = self.call("logpdf", x).sum(axis=0)
        return total

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return (self,)

    @cached_property
    def support(self) -> tuple[float, float]:
        if self.function("support"):
            low, high = self.call("support")
        else:
            low, high = np.nan_to_num(self._ends(), nan=np.inf, posinf=np.inf, neginf=-np.inf)
            low = -np.inf if low == np.inf else low
        return float(low), float(high)

    def _ends(self) -> Array:
        try:
            return self.call("ppf", np.array([0.0, 1.0]))
        except (ValueError, ArithmeticError):
            return np.array([-np.inf, np.inf])

    @cached_property
    def expectation(self) -> float:
        return float(self.call("mean"))

    @cached_property
    def integer(self) -> bool:
        if not self.discrete:
            return False
        values = self.call("ppf", np.linspace(0.01, 0.99, 9)) if self.atoms is None else self.atoms
        return bool(np.all(values == np.round(values)))
