"""What every copula offers the sampler, and the Gaussian and Student's."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws.composite.vectors import log_t, spherical_t
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.numerics import matrices, tails


class Copula(ABC):
    """Arrays are (variables, rows), of uniforms written as in `tails`."""

    in_scores: ClassVar[bool] = False  # whether `tie` takes and gives normal scores instead

    @abstractmethod
    def tie(self, u: Array, variates: int) -> Array:
        """The inverse Rosenblatt map, in a run of so many rows. It leaves the first variable."""

    @abstractmethod
    def log_density(self, u: Array) -> Array: ...

    @property
    def obstacle(self) -> str:
        """Why other marginals have no likelihood ratio under it, if they have none."""
        return ""

    @property
    def reorders(self) -> bool:
        """Whether any variable can be made first."""
        return True

    def permuted(self, order: Sequence[int]) -> Copula:
        """The copula of the variables in this order."""
        return self


@frozen(slots=False)
class Normal(Copula):
    correlation: Array = array_field()

    in_scores: ClassVar[bool] = True

    @cached_property
    def _root(self) -> matrices.Root:
        return matrices.root(self.correlation)

    def tie(self, u: Array, variates: int) -> Array:
        return self._root.factor @ u

    def log_density(self, u: Array) -> Array:
        z = tails.scores(*tails.split(u))
        white = self._root.whitened(z)
        return (z * z - white * white).sum(axis=0) / 2 - self._root.log_determinant

    @property
    def obstacle(self) -> str:
        return "its copula is singular, so it has no density" * self._root.singular

    def permuted(self, order: Sequence[int]) -> Copula:
        return evolve(self, correlation=self.correlation[np.ix_(order, order)])


@frozen(slots=False)
class Student(Normal):
    df: float  # type: ignore[misc]  # mypy takes array_field() for a default

    in_scores: ClassVar[bool] = False

    def tie(self, u: Array, variates: int) -> Array:
        from scipy.special import stdtr

        x = self._root.factor @ spherical_t(u, self.df, variates)
        return tails.from_tail(stdtr(self.df, -np.abs(x)), x >= 0)

    def log_density(self, u: Array) -> Array:
        x = np.clip(Family("t", (self.df,)).inverter(u.size, 1)(u), -1e150, 1e150)
        margins = log_t(x[None], self.df).sum(axis=0)
        return log_t(self._root.whitened(x), self.df) - self._root.log_determinant - margins
