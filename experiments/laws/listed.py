"""Discrete laws given as a list of values.

SciPy's own compare every argument with every value, and lose the values to rounding under a `loc`.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics import arrays
from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws.base import Inverter
from vrtkit.experiments.laws.invertible import Invertible
from vrtkit.taxonomy.errors import DefinitionError


@frozen(slots=False)
class Listed(Invertible):
    """Increasing `values`, and their masses, all of them positive."""

    values: Array = array_field()
    masses: Array = array_field()

    @classmethod
    def of(cls, values: Array, masses: Array) -> Listed:
        return cls(values[masses > 0].astype(float), masses[masses > 0])

    @property
    def discrete(self) -> bool:
        return True

    @property
    def atoms(self) -> Array:
        return self.values

    @cached_property
    def integer(self) -> bool:
        return bool(np.all(self.values == np.round(self.values)))

    @cached_property
    def _below(self) -> Array:
        """The mass of the first k values."""
        return np.concatenate([[0], np.minimum(np.cumsum(self.masses[:-1]), 1), [1]])

    @cached_property
    def _above(self) -> Array:
        """The mass of all but the first k values."""
        return np.concatenate([[1], np.cumsum(self.masses[:0:-1])[::-1], [0]])

    def function(self, name: str) -> Any:
        return {
            "ppf": lambda p: self.values[np.searchsorted(self._below[1:-1], p)],
            "isf": self.upper_quantile,
            "cdf": lambda x: self._below[np.searchsorted(self.values, x, side="right")],
            "sf": lambda x: self._above[np.searchsorted(self.values, x, side="right")],
            "logpdf": self._log_mass,
            "support": lambda: (self.values[0], self.values[-1]),
            "mean": lambda: self.masses @ self.values,
        }[name]

    def upper_quantile(self, q: Array) -> Array:
        return self.values[np.searchsorted(-self._above[1:-1], -q)]

    def _log_mass(self, x: Array) -> Array:
        k = np.searchsorted(self.values[:-1], x)
        return np.where(self.values[k] == x, np.log(self.masses)[k], -np.inf)

    def describe(self) -> str:
        return f"discrete({len(self.values)} values)"


@frozen(slots=False)
class Constant(Listed):
    """A continuous law whose spread is 0."""

    @classmethod
    def at(cls, value: float) -> Constant:
        return cls(np.array([value]), np.ones(1))

    @property
    def integer(self) -> bool:
        return False

    def describe(self) -> str:
        return f"constant {self.values[0]:.4g}"


@frozen(slots=False)
class Fixed(Constant):
    """A parameter, which functions get as the plain number that it is."""

    @classmethod
    def at(cls, value: Any) -> Constant:
        array = arrays.numbers(value, "A fixed parameter")
        if np.isnan(array):
            raise DefinitionError("A fixed parameter must be a number, not NaN.")
        return cls(array.reshape(1), np.ones(1))

    def inverter(self, rows: int, positions: int) -> Inverter:
        return lambda u: np.full(u.shape, float(self.values[0]))

    def describe(self) -> str:
        return f"fixed at {self.values[0]:.6g}"


def check_listed(values: Array, what: str) -> None:
    """Refuse whole numbers that a double would round, or that a count cannot hold."""
    large = values[(values > 2**53) | (values < -(2**53))] if values.dtype.kind in "iu" else ()
    for value in (v for v in map(int, large) if float(v) != v or abs(v) > 2**62):
        check_exact(value, value, what)


def check_exact(low: float, high: float, what: str) -> None:
    """Refuse a range of whole numbers of which not every one can be drawn."""
    if max(-low, high) > 2**53 or high - low >= 2**52:
        raise DefinitionError(
            f"{what} has whole numbers as far out as {max(-low, high):.3g}. Draws are made in "
            "double precision, whose limit is 2⁵³ (2**53), with 2⁵² values to choose among, so "
            "their last digits would be wrong. Use a smaller range, or combine two draws."
        )
