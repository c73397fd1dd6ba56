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

from vrtkit.experiments.frozen import Array
from vrtkit.experiments.laws.base import Inverter
from vrtkit.experiments.laws.univariate import Univariate


def _gamma(z: Array, a: float) -> Array:
    inside = (a - 1) * np.log(np.maximum(z, 1e-320)) - z - math.lgamma(a)
    return np.where(z >= 0, inside, -np.inf)


def _bernoulli(z: Array, p: float) -> Array:
    return np.where(z == 1, np.log(p), np.where(z == 0, np.log1p(-p), -np.inf))


_LOG_DENSITIES: dict[str, Callable[..., Array]] = {
    "norm": lambda z: -0.5 * z * z - 0.5 * math.log(2 * math.pi),
    "expon": lambda z: np.where(z >= 0, -z, -np.inf),
    # Rounding in loc + scale * u may step just past the upper end.
    "uniform": lambda z: np.where((z >= 0) & (z <= 1 + 1e-12), 0.0, -np.inf),
    "gamma": _gamma,
    "bernoulli": _bernoulli,
}


@frozen(slots=False)
class Family(Univariate):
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
        cheap = self.name in ("norm", "expon", "uniform", "bernoulli", "binom", "poisson")
        return 0 if cheap else super().table_cost

    def function(self, name: str) -> Any:
        if name == "logpdf" and self.name in _LOG_DENSITIES:
            return self._log_density
        method = getattr(self._generator, "logpmf" if self.discrete and name == "logpdf" else name)
        return partial(_call, method, self.shapes, self._placement)

    def _log_density(self, x: Array) -> Array:
        z = (x - self.loc) / self.scale
        return _LOG_DENSITIES[self.name](z, *self.shapes) - math.log(self.scale)

    def score_inverter(self, rows: int, positions: int) -> Inverter:
        if self.name != "norm":
            return super().score_inverter(rows, positions)
        return lambda z: z if self == STANDARD_NORMAL else self.loc + self.scale * z

    def describe(self) -> str:
        parts = [f"{shape:.4g}" for shape in self.shapes]
        parts += [f"loc={self.loc:.4g}"] * (self.loc != 0)
        parts += [f"scale={self.scale:.4g}"] * (self.scale != 1)
        return f"{self.name}({', '.join(parts)})"


def _call(method: Any, shapes: tuple[float, ...], placement: dict[str, float], *x: Any) -> Any:
    return method(*x, *shapes, **placement)


STANDARD_NORMAL = Family("norm")
