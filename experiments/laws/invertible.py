"""Laws of one variable that are inverted by a table, in a run that is long enough to repay one."""

from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.base import Inverter, Univariate

# A polynomial table takes about this many evaluations of the quantile function to build.
_TABLE_COST = 12_000


class Invertible(Univariate):
    @property
    def table_cost(self) -> int:
        """The number of variates from which a table repays building it."""
        return _TABLE_COST

    def inverter(self, rows: int, positions: int) -> Inverter:
        if rows * positions < self.table_cost:
            return lambda u: self.quantile(u.ravel()).reshape(u.shape)
        from vrtkit.experiments.laws.tables import Tabulated

        return Tabulated(self)

    def overwriter(self, rows: int, positions: int) -> Inverter:
        invert = self.inverter(rows, positions)
        return getattr(invert, "overwrite", invert)

    def score_inverter(self, rows: int, positions: int) -> Inverter:
        by_uniforms = super().score_inverter
        if self.discrete or rows * positions < self.table_cost:
            return by_uniforms(rows, positions)
        from vrtkit.experiments.laws.tables import Scored

        return Scored(self, lambda z: by_uniforms(rows, positions)(z))


@frozen(slots=False)
class Moved(Invertible):
    """A law on the integers, plus `loc`. SciPy misses an atom if (k + loc) - loc is not quite k."""

    base: Univariate
    loc: float

    @property
    def discrete(self) -> bool:
        return True

    @property
    def integer(self) -> bool:
        return self.loc == round(self.loc)

    @property
    def slow_cdf(self) -> bool:
        return self.base.slow_cdf

    def function(self, name: str) -> Any:
        return self.base.function(name) and partial(self._call, name)

    def _call(self, name: str, *x: Array) -> Array:
        if name not in ("cdf", "sf", "logpdf"):
            return self.base.call(name, *x) + self.loc * (name in ("ppf", "isf", "support", "mean"))
        return self.base.call(name, unmoved(x[0], self.loc))

    def lattice(self, low: float, high: float) -> Array:
        return np.arange(round(low - self.loc), round(high - self.loc) + 1) + self.loc

    def upper_quantile(self, q: Array) -> Array:
        return self.base.upper_quantile(q) + self.loc

    def describe(self) -> str:
        return f"{self.base.describe()} + {self.loc:.4g}"


def moved(law: Univariate, loc: float) -> Univariate:
    return Moved(law, float(loc)) if loc else law


def unmoved(x: Array, loc: Any) -> Array:
    """x − loc, and exactly the whole number k wherever x is k + loc."""
    k = np.round(x - loc)
    return np.where(k + loc == x, k, x - loc)
