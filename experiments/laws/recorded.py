"""Recorded data in the place of a distribution."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics import arrays
from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws.base import Law
from vrtkit.taxonomy.errors import DefinitionError


@frozen(init=False)
class Trace:
    """Recorded values, read in order: each replication takes the next ones, and none is reused.

    Systems that hold the same trace see the same values, which makes it a common input. The
    interval treats replications as independent, so the pieces of the record must be. A trace of
    shape (n, k) gives each of n replications k values; `vr.Input(trace, size=k)` cuts a flat one.
    It takes lists, arrays, and the Series and DataFrames of pandas and polars.

    >>> import vrtkit as vr
    >>> demand = vr.Input(Trace([1, 2, 3, 4, 5, 6]), size=2)
    >>> total = vr.Experiment({"demand": demand}, lambda demand: demand.sum(axis=1), plan=3)
    >>> total.sample().outputs["y"].tolist()
    [3, 7, 11]
    """

    values: Array = array_field()

    def __init__(self, values: Any) -> None:
        self.__attrs_init__(arrays.complete(values, "A trace"))


@frozen(slots=False)
class Recorded(Law):
    """A trace, where a law is expected."""

    values: Array = array_field()

    def read(self, replications: Array, positions: int) -> Array:
        """The values of these replications, as (positions, replications)."""
        return self.values.reshape(-1)[replications * positions + np.arange(positions)[:, None]]

    def _no_law(self, *arguments: Any, **options: Any) -> NoReturn:
        raise DefinitionError(
            "A trace is data and has no distribution to invert, weight or take a mean from. "
            "Draw from it with vr.Empirical, or use the technique on other inputs."
        )

    inverter = log_density = marginals = _no_law

    @property
    def integer(self) -> bool:
        return self.values.dtype.kind != "f"

    def describe(self) -> str:
        return f"trace of {self.values.size:,} values"
