"""Data to draw from at random."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws import tails
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.experiments.laws.listed import Listed
from vrtkit.experiments.laws.recorded import as_numbers
from vrtkit.taxonomy.errors import DefinitionError


@frozen(init=False)
class Empirical:
    """The distribution that picks one of these values, or one row of a table, each equally likely.

    Unlike a Trace it is drawn from, with replacement, so techniques can act on it. It takes lists,
    arrays, and pandas Series and DataFrames. A row's columns stay together, on the last axis.

    >>> import vrtkit as vr
    >>> crude = vr.Experiment({"x": vr.Empirical([1, 2, 2, 7])}, lambda x: x, plan=100_000)
    >>> round(crude.run(seed=1)["y"].value, 1)
    3.0
    """

    values: Array = array_field()

    def __init__(self, values: Any) -> None:
        array = as_numbers(values, "An empirical distribution")
        if array.ndim > 2:
            raise DefinitionError("An empirical distribution takes a list of values or of rows.")
        self.__attrs_init__(array)


def empirical(values: Array) -> Law:
    if values.ndim == 1:
        return _listed(values)
    # In the order of their sums, so that a larger uniform tends to give larger values.
    return Rows(values[np.argsort(values.sum(axis=1), kind="stable")])


def _listed(values: Array) -> Listed:
    distinct, counts = np.unique(values, return_counts=True)
    return Listed.of(distinct, counts / len(values))


@frozen(slots=False)
class Rows(Law):
    """Whole rows of a table. Of each row's uniforms the first picks it, and the rest go unused."""

    table: Array = array_field()

    def inverter(self, rows: int, positions: int) -> Inverter:
        count, width = self.table.shape

        def invert(u: Array) -> Array:
            picked = np.minimum(tails.split(u[::width])[0] * count, count - 1).astype(np.intp)
            return self.table[picked].transpose(0, 2, 1).reshape(u.shape)

        return invert

    def log_density(self, x: Array) -> NoReturn:
        raise DefinitionError("Rows of a table have no density to weight by.")

    @cached_property
    def _columns(self) -> list[Listed]:
        return [_listed(column) for column in self.table.T]

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return (self._columns[position % self.table.shape[1]],)

    @property
    def integer(self) -> bool:
        return self.table.dtype.kind != "f"

    @property
    def singular(self) -> bool:
        return True

    def describe(self) -> str:
        return f"one of {len(self.table):,} rows"
