"""Discrete laws given as a list of values.

SciPy's own compare every argument with every value, and lose the values to rounding under a `loc`.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws.invertible import Invertible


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
