"""Mixtures as laws of one variable, which rise with their uniform as a copula needs them to."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws import searched
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.joint import Independent, Mixed, independent
from vrtkit.experiments.laws.invertible import Invertible
from vrtkit.experiments.laws.numerics import roots
from vrtkit.taxonomy.errors import DefinitionError


def rising(law: Law, positions: int) -> Law:
    """The law with each position's margin, made by its quantile function from its own uniform."""
    if isinstance(law, Univariate | Independent):
        return law
    if not isinstance(law, Mixed):
        raise DefinitionError(
            f"A copula joins distributions of one variable, and {law.describe()} is not one."
        )
    parts = [rising(part, positions) for part in law.components]
    if len({margin.discrete for part in parts for margin in part.marginals(0)}) > 1:
        raise DefinitionError("Under a copula, a mixture's components are all discrete, or none.")
    margins = (tuple(part.marginals(i)[0] for part in parts) for i in range(positions))
    return independent([Blend(own, law.weights) for own in margins])


@frozen(slots=False)
class Blend(Invertible):
    """Σ weights · components."""

    components: tuple[Univariate, ...]
    weights: tuple[float, ...]

    @property
    def discrete(self) -> bool:
        return self.components[0].discrete

    @property
    def integer(self) -> bool:
        return all(law.integer for law in self.components)

    def function(self, name: str) -> Any:
        ends = np.array([law.support for law in self.components])
        return {
            "ppf": partial(self._quantile, upper=False),
            "isf": partial(self._quantile, upper=True),
            "cdf": lambda x: self._sum([law.call("cdf", x) for law in self.components]),
            "sf": lambda x: self._sum([law.above(x) for law in self.components]),
            "logpdf": self._log_density,
            "support": lambda: (ends.min(), ends.max()),
            "mean": lambda: self._sum([law.expectation for law in self.components]),
        }.get(name)

    def _sum(self, parts: list[Any]) -> Array:
        return np.tensordot(self.weights, np.array(parts), 1)

    def _log_density(self, x: Array) -> Array:
        parts = zip(self.components, self.weights, strict=True)
        return np.logaddexp.reduce([law.call("logpdf", x) + math.log(w) for law, w in parts])

    def _quantile(self, p: Array, upper: bool) -> Array:
        """It lies between the components' own."""
        q = np.ravel(p)
        own = np.array([law.quantile(-q if upper else q) for law in self.components])
        low, high, sign = own.min(axis=0), own.max(axis=0), -1 if upper else 1

        def short(x: Array, some: Any) -> Array:
            return sign * (self.call("sf" if upper else "cdf", x) - q[some])

        if not self.discrete:
            found = roots.solve(
                lambda x, some: (short(x, some), np.exp(self._log_density(x))), low, high, high
            )
            return found.reshape(np.shape(p))
        low -= 1
        for _ in range(64):
            under = short(middle := (low + high) / 2, slice(None)) < 0
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        # The step lies at some component's atom, just past `low`.
        atoms = [law.quantile(law.call("cdf", high) * (1 - 1e-12)) for law in self.components]
        nearest = np.abs(np.array(atoms) - high).argmin(axis=0)
        return np.array(atoms)[nearest, np.arange(len(q))].reshape(np.shape(p))

    def describe(self) -> str:
        return Mixed(self.components, self.weights).describe()


@frozen(slots=False)
class Smoothed(Invertible):
    """A kernel density estimate: normal laws of one `width` about many weighted `centres`."""

    width: float
    centres: Array = array_field()
    weights: Array = array_field()

    @property
    def discrete(self) -> bool:
        return False

    def function(self, name: str) -> Any:
        from scipy.special import ndtr

        if name in ("ppf", "isf"):
            upper = name == "isf"
            return partial(searched.of_density, self, partial(self._solved, upper=upper), upper)
        mean = self.weights @ self.centres
        return {
            "cdf": partial(self._sum, ndtr),
            "sf": partial(self._sum, lambda z: ndtr(-z)),
            "logpdf": lambda x: np.log(self._density(x)),
            "support": lambda: (-np.inf, np.inf),
            "mean": lambda: mean,
            "var": lambda: self.weights @ np.square(self.centres - mean) + self.width**2,
        }.get(name)

    def _sum(self, kernel: Any, x: Array) -> Array:
        parts = np.array_split(np.ravel(x), 1 + np.size(x) * len(self.centres) // 2**20)
        found = [
            kernel((part[:, None] - self.centres) / self.width) @ self.weights for part in parts
        ]
        return np.concatenate(found).reshape(np.shape(x))

    def _density(self, x: Array) -> Array:
        return self._sum(lambda z: np.exp(-z * z / 2), x) / (self.width * math.sqrt(2 * math.pi))

    def _solved(self, p: Array, upper: bool) -> Array:
        """For centres so far apart that integrating the density would miss some."""
        from scipy.special import ndtri

        q, sign = np.ravel(p), -1 if upper else 1
        low, high = (end + sign * self.width * ndtri(q) for end in np.sort(self.centres)[[0, -1]])

        def short(x: Array, some: Array) -> tuple[Array, Array]:
            return sign * (self.call("sf" if upper else "cdf", x) - q[some]), self._density(x)

        return roots.solve(short, low, high, (low + high) / 2, self.width).reshape(np.shape(p))

    def describe(self) -> str:
        return f"kernel density of {len(self.centres):,} values"
