"""Laws of several positions that are not independent copies of one variable."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws import tails
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.experiments.laws.family import STANDARD_NORMAL, Family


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
class Copula(Law):
    """Positions tied by a Gaussian copula. With normal margins it is the multivariate normal."""

    correlation: Array = array_field()
    margins: Law  # type: ignore[misc]  # mypy takes array_field() for a default

    @cached_property
    def factor(self) -> Array:
        """A lower-triangular root, so the first uniform alone fixes the first position."""
        if not self.singular:
            return np.linalg.cholesky(self.correlation)
        # Cholesky's recurrence divides by rounding error here, so another root is turned instead.
        sizes, directions = np.linalg.eigh(self.correlation)
        sizes[sizes < len(sizes) * np.spacing(sizes[-1])] = 0
        root = np.linalg.qr((directions * np.sqrt(sizes)).T[::-1]).R.T
        return root * np.where(np.diag(root) < 0, -1, 1)

    @cached_property
    def singular(self) -> bool:
        return bool(np.linalg.matrix_rank(self.correlation, hermitian=True) < len(self.correlation))

    def inverter(self, rows: int, positions: int) -> Inverter:
        normal = STANDARD_NORMAL.inverter(rows, positions)
        finish = self.score_inverter(rows, positions)
        return lambda u: finish(normal(u))

    def score_inverter(self, rows: int, positions: int) -> Inverter:
        finish = self.margins.score_inverter(rows, positions)
        return lambda z: finish(self.factor @ z)

    def log_density(self, x: Array) -> Array:
        from scipy.linalg import solve_triangular

        z = np.stack([scores(self.marginals(i)[0], row) for i, row in enumerate(x)])
        white = solve_triangular(self.factor, z, lower=True, check_finite=False)
        copula = 0.5 * (z * z - white * white).sum(axis=0) - np.log(np.diag(self.factor)).sum()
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
        weights = np.array(self.weights)
        below = np.cumsum(weights) - weights
        above = np.cumsum(weights[::-1])[::-1] - weights

        def invert(u: Array) -> Array:
            lower, upper = tails.split(u[0])
            chosen = np.searchsorted(below[1:], lower, side="left")
            # A uniform on the border of two components is no further out than its last digit.
            lower = np.maximum(lower - below[chosen], lower * 2.0**-53)
            upper = np.maximum(upper - above[chosen], upper * 2.0**-53)
            u = u.copy()
            u[0] = tails.join(lower / weights[chosen], upper / weights[chosen])
            x = np.empty(u.shape)
            for k in np.unique(chosen):
                x[:, chosen == k] = inverters[k](u[:, chosen == k])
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
        return any(law.singular for law in self.components)

    def describe(self) -> str:
        parts = zip(self.components, self.weights, strict=True)
        return " + ".join(f"{weight:.3g}·{law.describe()}" for law, weight in parts)
