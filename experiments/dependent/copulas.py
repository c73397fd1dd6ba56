"""Copulas, for `vr.joint`: how inputs move together, whatever their own distributions."""

from __future__ import annotations

from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.dependent.correlations import Correlations
from vrtkit.taxonomy.errors import DefinitionError

__all__ = ["Clayton", "Frank", "Gaussian", "Gumbel", "StudentT"]

_MOST_FRANK = 500  # its formulas hold e to this power


@frozen(init=False, repr=False)
class Gaussian:
    """The dependence of a multivariate normal, under which extremes seldom come together.

    Give Spearman's or Kendall's rank correlation, which hold under any continuous marginals, or
    the `correlation` of the normal scores. Each is a number for every pair, a matrix in the order
    of the inputs, or a DataFrame labelled with their names.

    >>> Gaussian(spearman=0.5)
    Gaussian(spearman=0.5)
    """

    _correlations: Correlations

    def __init__(
        self, *, spearman: Any = None, kendall: Any = None, correlation: Any = None
    ) -> None:
        given = {"spearman": spearman, "kendall": kendall, "correlation": correlation}
        self.__attrs_init__(Correlations.of(given))

    def __repr__(self) -> str:
        return f"Gaussian({self._correlations.describe()})"


@frozen(init=False, repr=False)
class StudentT:
    """The dependence of a multivariate t: the fewer its `df`, the more extremes come together.

    `kendall` or `correlation` is as in `Gaussian`. Even at 0, the inputs are not independent.

    >>> StudentT(df=4, kendall=0.3)
    StudentT(df=4, kendall=0.3)
    """

    df: float
    _correlations: Correlations

    def __init__(self, df: float, *, kendall: Any = None, correlation: Any = None) -> None:
        if require.number(df, "df") <= 0:
            raise DefinitionError(f"df must be positive, not {df!r}.")
        given = {"kendall": kendall, "correlation": correlation}
        self.__attrs_init__(float(df), Correlations.of(given))

    def __repr__(self) -> str:
        return f"StudentT(df={self.df:g}, {self._correlations.describe()})"


def correlations_of(copula: Gaussian | StudentT) -> Correlations:
    return copula._correlations


def _theta(value: Any) -> float:
    return require.number(value, "theta")


@frozen
class Clayton:
    """Small values come together. Kendall's τ is θ / (θ + 2), and θ = 0 is independence.

    Among d inputs, θ must exceed −1 / (d − 1).

    >>> Clayton(2)
    Clayton(theta=2.0)
    """

    theta: float = field(converter=_theta)

    def __attrs_post_init__(self) -> None:
        if self.theta <= -1:
            raise DefinitionError(f"Clayton's theta must be above -1, not {self.theta:g}.")


@frozen
class Gumbel:
    """Large values come together. Kendall's τ is 1 − 1 / θ, and θ = 1 is independence.

    >>> Gumbel(2)
    Gumbel(theta=2.0)
    """

    theta: float = field(converter=_theta)

    def __attrs_post_init__(self) -> None:
        if self.theta < 1:
            raise DefinitionError(f"Gumbel's theta must be at least 1, not {self.theta:g}.")


@frozen
class Frank:
    """Dependence that fades in both tails. θ = 0 is independence, and two inputs may have θ < 0.

    >>> Frank(-3)
    Frank(theta=-3.0)
    """

    theta: float = field(converter=_theta)

    def __attrs_post_init__(self) -> None:
        if abs(self.theta) > _MOST_FRANK:
            raise DefinitionError(
                f"Frank's theta must lie within ±{_MOST_FRANK}, not {self.theta:g}."
            )
