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
from vrtkit.experiments.laws import searched
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.experiments.laws.invertible import Invertible, Moved
from vrtkit.experiments.laws.numerics import counts
from vrtkit.experiments.laws.numerics.densities import LOG_DENSITIES

_BY_FORMULA = ("expon", "uniform")
_SLOW_INVERSES = ("ksone", "kstwo")  # each has a search of its own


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
        return self.name != "zipf" and self.discrete and searched.inherits(self._generator, "_cdf")

    @property
    def _moved(self) -> Univariate | None:
        return Moved(evolve(self, loc=0.0), self.loc) if self.discrete and self.loc else None

    def function(self, name: str) -> Any:
        if name == "logpdf" and self.name in LOG_DENSITIES:
            return lambda x: self.log_density(np.reshape(x, (1, -1))).reshape(np.shape(x))
        if self._moved:
            return self._moved.function(name)
        if (self.name, name) in _MENDED:
            return partial(_MENDED[self.name, name], self)
        method = getattr(self._generator, "logpmf" if self.discrete and name == "logpdf" else name)
        own = partial(_call, method, self.shapes, self._placement)
        if name not in ("ppf", "isf") or not (
            self.name in _SLOW_INVERSES or searched.inherits(self._generator, "_ppf")
        ):
            return own
        if not self.discrete:
            return partial(searched.of_density, self, own, name == "isf")
        return partial(searched.of_counts, self) if name == "ppf" else own

    def lattice(self, low: float, high: float) -> Array:
        return self._moved.lattice(low, high) if self._moved else super().lattice(low, high)

    def upper_quantile(self, q: Array) -> Array:
        if self.name == "poisson":
            return _poisson(self, -q) + self.loc
        return self._moved.upper_quantile(q) if self._moved else super().upper_quantile(q)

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
    """Where one law is a tilt of the other, their log ratio needs only one sum over the values."""
    if (target.name, target.shapes) != (proposal.name, proposal.shapes):
        return None
    count = len(x)
    if target.name == "norm" and target.scale == proposal.scale:
        slope, middle = (target.loc - proposal.loc) / target.scale**2, target.loc + proposal.loc
        # A distant mean would cancel the digits of the sum.
        if abs(middle) < 1e3 * target.scale:
            return slope * (x.sum(axis=0) - count * middle / 2)
    if target.name == "norm" and target.loc == proposal.loc == 0:
        rise, level = proposal.scale**-2 - target.scale**-2, math.log(proposal.scale / target.scale)
        return np.einsum("i...,i...->...", x, x) * (rise / 2) + count * level
    if target.name in ("expon", "gamma") and target.loc == proposal.loc == 0:
        level = count * (*target.shapes, 1)[0] * math.log(proposal.scale / target.scale)
        return (1 / proposal.scale - 1 / target.scale) * x.sum(axis=0) + level
    return None


def _call(method: Any, shapes: tuple[float, ...], placement: dict[str, float], *x: Any) -> Any:
    return method(*x, *shapes, **placement)


def _zipf_above(law: Family, x: Array) -> Array:
    from scipy.special import zeta

    return zeta(law.shapes[0], np.maximum(np.floor(x), 0) + 1) / zeta(law.shapes[0], 1)


def _poisson(law: Family, u: Array) -> Array:
    return counts.poisson(np.asarray(u), np.array(law.shapes[0]), STANDARD_NORMAL.inverter(0, 0))


def _skellam_tail(law: Family, x: Array, upper: bool) -> Array:
    from scipy.stats import ncx2

    k, (a, b) = np.floor(x), law.shapes
    negative = (ncx2.sf if upper else ncx2.cdf)(2 * b, np.maximum(-2 * k, 2), 2 * a)
    others = (ncx2.cdf if upper else ncx2.sf)(2 * a, np.maximum(2 * k + 2, 2), 2 * b)
    return np.where(k < 0, negative, others)


_MENDED: dict[tuple[str, str], Callable[..., Any]] = {
    # SciPy sums Zipf's masses one by one, and the tail is so long that a run would exhaust memory.
    ("zipf", "sf"): _zipf_above,
    ("zipf", "cdf"): lambda law, x: 1 - _zipf_above(law, x),
    # Its own gives NaN for a large mean.
    ("poisson", "ppf"): _poisson,
    # Its own take one tail from the other, and lose it.
    ("skellam", "cdf"): partial(_skellam_tail, upper=False),
    ("skellam", "sf"): partial(_skellam_tail, upper=True),
    # Its density goes on round the circle.
    ("vonmises", "support"): lambda law: law.loc + law.scale * np.array([-np.pi, np.pi]),
}

STANDARD_NORMAL = Family("norm")
