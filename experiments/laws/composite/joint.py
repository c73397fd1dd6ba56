"""Laws of several positions that are not independent copies of one variable."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.experiments.laws.family import STANDARD_NORMAL, Family
from vrtkit.experiments.laws.listed import Constant
from vrtkit.experiments.laws.numerics import matrices, tails


@frozen(slots=False)
class Independent(Law):
    """Independent positions, each with a law of its own."""

    laws: tuple[Univariate, ...]

    def inverter(self, rows: int, positions: int) -> Inverter:
        return _by_position([law.inverter(rows, 1) for law in self.laws])

    def score_inverter(self, rows: int, positions: int) -> Inverter:
        return _by_position([law.score_inverter(rows, 1) for law in self.laws])

    def log_density(self, x: Array) -> Array:
        parts = [law.log_density(row[None]) for law, row in zip(self.laws, x, strict=True)]
        total: Array = np.sum(parts, axis=0)
        return total

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return (self.laws[position],)

    @property
    def integer(self) -> bool:
        return all(law.integer for law in self.laws)

    def describe(self) -> str:
        return f"{self.laws[0].describe()}, …, {self.laws[-1].describe()}"


def independent(laws: list[Univariate]) -> Law:
    """The simplest law with these independent positions."""
    return laws[0] if len(set(laws)) == 1 else Independent(tuple(laws))


def _by_position(inverters: list[Inverter]) -> Inverter:
    return lambda u: np.stack([invert(row) for invert, row in zip(inverters, u, strict=True)])


@frozen(slots=False)
class Correlated(Law):
    """Positions tied by a Gaussian copula. With normal margins it is the multivariate normal."""

    correlation: Array = array_field()
    margins: Law  # type: ignore[misc]  # mypy takes array_field() for a default

    @cached_property
    def _root(self) -> matrices.Root:
        return matrices.root(self.correlation)

    @property
    def factor(self) -> Array:
        return self._root.factor

    @property
    def singular(self) -> bool:
        constant = any(isinstance(self.marginals(i)[0], Constant) for i in range(len(self.factor)))
        return self._root.singular or constant

    def inverter(self, rows: int, positions: int) -> Inverter:
        normal = STANDARD_NORMAL.inverter(rows, positions)
        finish = self.score_inverter(rows, positions)
        return lambda u: finish(normal(u))

    def score_inverter(self, rows: int, positions: int) -> Inverter:
        finish = self.margins.score_inverter(rows, positions)
        return lambda z: finish(self.factor @ z)

    def log_density(self, x: Array) -> Array:
        z = np.stack([scores(self.marginals(i)[0], row) for i, row in enumerate(x)])
        white = self._root.whitened(z)
        copula = 0.5 * (z * z - white * white).sum(axis=0) - self._root.log_determinant
        total: Array = copula + self.margins.log_density(x)
        return total

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return self.margins.marginals(position)

    def describe(self) -> str:
        return f"correlated {self.margins.describe()}"


def scores(law: Univariate, x: Array) -> Array:
    """The standard normal values that lie at the same quantiles as x."""
    if isinstance(law, Family) and law.name == "norm":
        return (x - law.loc) / law.scale
    return tails.scores(law.call("cdf", x), law.above(x))


@frozen(slots=False)
class Mixed(Law):
    """A mixture in which one component serves all the positions of a replication.

    The first position's uniform picks the component and is then stretched back over (0, 1), so a
    mixture needs no extra uniform, and strata and point sets balance the components too.
    """

    components: tuple[Law, ...]
    weights: tuple[float, ...]

    def inverter(self, rows: int, positions: int) -> Inverter:
        inverters = [component.inverter(rows, positions) for component in self.components]

        def invert(u: Array) -> Array:
            u, x = u.copy(), np.empty(u.shape)
            chosen, u[0] = tails.pick(u[0], np.array(self.weights))
            for k in np.unique(chosen):
                own = self.components[k].take(some := np.flatnonzero(chosen == k))
                invert = (
                    inverters[k] if own is self.components[k] else own.inverter(rows, positions)
                )
                x[:, some] = invert(u[:, some])
            return x

        return invert

    def log_density(self, x: Array) -> Array:
        parts = zip(self.components, self.weights, strict=True)
        total: Array = np.logaddexp.reduce([law.log_density(x) + np.log(w) for law, w in parts])
        return total

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return tuple(law for part in self.components for law in part.marginals(position))

    def mean(self, position: int) -> float:
        return float(np.dot(self.weights, [law.mean(position) for law in self.components]))

    @property
    def integer(self) -> bool:
        return all(law.integer for law in self.components)

    @property
    def singular(self) -> bool:
        apart = len({law.surface for law in self.components}) > 1
        return apart or any(law.singular for law in self.components)

    @property
    def surface(self) -> str:
        return self.components[0].surface

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple({name: 0 for law in self.components for name in law.parents})

    def given(self, values: Mapping[str, Array]) -> Law:
        return evolve(self, components=tuple(law.given(values) for law in self.components))

    def take(self, rows: Array) -> Law:
        return evolve(self, components=tuple(law.take(rows) for law in self.components))

    def describe(self) -> str:
        parts = zip(self.components, self.weights, strict=True)
        return " + ".join(f"{weight:.3g}·{law.describe()}" for law, weight in parts)
