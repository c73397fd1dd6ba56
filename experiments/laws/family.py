"""SciPy's named families, held as a name and parameters.

Knowing the name lets laws share tables, compare equal, be tilted, and skip SciPy's argument
handling, which costs more than a short run does.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws import tails
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.experiments.laws.densities import LOG_DENSITIES
from vrtkit.experiments.laws.invertible import Invertible

_BY_FORMULA = ("expon", "uniform")


@frozen(slots=False)
class Family(Invertible):
    name: str
    shapes: tuple[float, ...] = ()
    loc: float = 0.0
    scale: float = 1.0

    @property
    def _generator(self) -> Any:
        from scipy import stats

        return getattr(stats, self.name)

    def as_scipy(self) -> Any:
        return self._generator(*self.shapes, **self._placement)

    @property
    def _placement(self) -> dict[str, float]:
        return {"loc": self.loc} | ({} if self.discrete else {"scale": self.scale})

    @property
    def discrete(self) -> bool:
        return hasattr(self._generator, "pmf")

    @property
    def integer(self) -> bool:
        return self.discrete and self.loc == round(self.loc)

    @property
    def standard(self) -> tuple[Univariate, float, float]:
        if self.discrete:
            return self, 0.0, 1.0
        return evolve(self, loc=0.0, scale=1.0), self.loc, self.scale

    @property
    def table_cost(self) -> int:
        # One table serves a whole family that has no shapes, and guide tables are small.
        cheap = self.name in ("norm", "bernoulli", "binom", "poisson")
        return 0 if cheap else super().table_cost

    @property
    def slow_cdf(self) -> bool:
        return self.name != "zipf" and sums_masses(self._generator)

    def function(self, name: str) -> Any:
        if name == "logpdf" and self.name in LOG_DENSITIES:
            return lambda x: self.log_density(np.reshape(x, (1, -1))).reshape(np.shape(x))
        if self.discrete and self.loc:
            return partial(self._moved, name)
        if self.name == "zipf" and name in _ZIPF:
            return partial(_ZIPF[name], self.shapes[0])
        if name == "ppf" and sums_masses(self._generator):
            return partial(searched_quantile, self)
        method = getattr(self._generator, "logpmf" if self.discrete and name == "logpdf" else name)
        return partial(_call, method, self.shapes, self._placement)

    def _moved(self, name: str, *x: Array) -> Array:
        """A discrete law's function. SciPy misses an atom if (k + loc) - loc is not quite k."""
        unmoved = evolve(self, loc=0.0)
        if name not in ("cdf", "sf", "logpdf"):
            return unmoved.call(name, *x) + self.loc
        k = np.round(x[0] - self.loc)
        return unmoved.call(name, np.where(k + self.loc == x[0], k, x[0] - self.loc))

    def lattice(self, low: float, high: float) -> Array:
        return np.arange(round(low - self.loc), round(high - self.loc) + 1) + self.loc

    def upper_quantile(self, q: Array) -> Array:
        if self.discrete and self.loc:
            return evolve(self, loc=0.0).upper_quantile(q) + self.loc
        return super().upper_quantile(q)

    def log_density(self, x: Array) -> Array:
        if self.name not in LOG_DENSITIES:
            return super().log_density(x)
        return LOG_DENSITIES[self.name](x, self.loc, self.scale, *self.shapes)

    def log_ratio(self, proposal: Law, x: Array) -> Array:
        if isinstance(proposal, Family) and (found := _tilt_ratio(self, proposal, x)) is not None:
            return found
        return super().log_ratio(proposal, x)

    def inverter(self, rows: int, positions: int) -> Inverter:
        if self.name not in _BY_FORMULA:
            return super().inverter(rows, positions)
        return lambda u: self._by_formula(np.array(u, dtype=float, order="C"))

    def overwriter(self, rows: int, positions: int) -> Inverter:
        return self._by_formula if self.name in _BY_FORMULA else super().overwriter(rows, positions)

    def _by_formula(self, u: Array) -> Array:
        from vrtkit.experiments.kernels import formulas

        flat = np.ascontiguousarray(u, dtype=float).reshape(-1)
        getattr(formulas, self.name)(flat, float(self.loc), float(self.scale))
        return flat.reshape(u.shape)

    def score_inverter(self, rows: int, positions: int) -> Inverter:
        if self.name != "norm":
            return super().score_inverter(rows, positions)
        return lambda z: z if self == STANDARD_NORMAL else self.loc + self.scale * z

    def describe(self) -> str:
        parts = [f"{shape:.4g}" for shape in self.shapes]
        parts += [f"loc={self.loc:.4g}"] * (self.loc != 0)
        parts += [f"scale={self.scale:.4g}"] * (self.scale != 1)
        return f"{self.name}({', '.join(parts)})"


def _tilt_ratio(target: Family, proposal: Family, x: Array) -> Array | None:
    """Where one law is a tilt of the other, their log ratio needs only the sum of the values."""
    if (target.name, target.shapes) != (proposal.name, proposal.shapes):
        return None
    count = len(x)
    if target.name == "norm" and target.scale == proposal.scale:
        slope, middle = (target.loc - proposal.loc) / target.scale**2, target.loc + proposal.loc
        # A distant mean would cancel the digits of the sum.
        if abs(middle) < 1e3 * target.scale:
            return slope * (x.sum(axis=0) - count * middle / 2)
    if target.name in ("expon", "gamma") and target.loc == proposal.loc == 0:
        level = count * (*target.shapes, 1)[0] * math.log(proposal.scale / target.scale)
        return (1 / proposal.scale - 1 / target.scale) * x.sum(axis=0) + level
    return None


def _call(method: Any, shapes: tuple[float, ...], placement: dict[str, float], *x: Any) -> Any:
    return method(*x, *shapes, **placement)


def sums_masses(generator: Any) -> bool:
    """Whether this is a discrete family of SciPy's kind that has no cdf of its own."""
    from scipy.stats import rv_discrete

    return getattr(type(generator), "_cdf", None) is rv_discrete._cdf


def searched_quantile(law: Univariate, p: Array) -> Array:
    """The ppf of such a family. SciPy's general one is slow, and its bisection can fail."""

    def above(x: Array) -> Array:
        distinct, places = np.unique(x, return_inverse=True)
        return 1 - law.call("cdf", distinct)[places].reshape(np.shape(x))

    return tails.search(above, 1 - p, law.support[0] - 1, whole=True)


def _zipf_above(a: float, x: Array) -> Array:
    from scipy.special import zeta

    tail: Array = zeta(a, np.maximum(np.floor(x), 0) + 1) / zeta(a, 1)
    return tail


# SciPy sums Zipf's masses one by one, and the tail is so long that a run would exhaust memory.
_ZIPF: dict[str, Callable[[float, Array], Array]] = {
    "sf": _zipf_above,
    "cdf": lambda a, x: 1 - _zipf_above(a, x),
}

STANDARD_NORMAL = Family("norm")
