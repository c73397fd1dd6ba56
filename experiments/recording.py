"""Replications that another simulator made."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array, FrozenMap, read_only
from vrtkit.experiments.basics.tabular import as_columns
from vrtkit.experiments.declared.statistics import Statistic
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment, from_facets
from vrtkit.experiments.laws.recorded import Trace
from vrtkit.taxonomy.errors import DefinitionError


@frozen(eq=False)
class Recording:
    __name__ = "read_table"  # as errors name it

    columns: FrozenMap[str, Array]

    def __call__(self, table_row: Array) -> dict[str, Array]:
        return {name: values[table_row] for name, values in self.columns.items()}


def from_table(table: Any, statistics: Mapping[str, Statistic] | None = None) -> Experiment:
    """An experiment whose replications are the rows of a DataFrame, or of a mapping of columns.

    Each column of numbers is an output, and the others are left out. The rows must be independent.
    Techniques within AI and EI apply; any other would need the simulator again, and is refused.

    >>> import vrtkit as vr
    >>> runs = {"cost": [10.2, 12.1, 7.7, 14.3, 9.9, 11.8], "demand": [5, 6, 4, 7, 5, 6]}
    >>> recorded = vr.from_table(runs, {"cost": vr.Mean("cost")})
    >>> round(vr.control_variates({"demand": 5})(recorded).run()["cost"].value, 1)
    9.9
    """
    given = as_columns(table)
    if given is None:
        raise DefinitionError(
            f"from_table() takes a DataFrame or a mapping of columns, not a {type(table).__name__}."
        )
    arrays = {str(name): np.asarray(values) for name, values in given.items()}
    columns = {name: read_only(a) for name, a in arrays.items() if a.dtype.kind in "biuf"}
    shapes = {values.shape for values in columns.values()}
    if len(arrays) < len(given) or len(shapes) != 1 or len(min(shapes)) != 1 or min(shapes) < (2,):
        raise DefinitionError(
            "A table takes columns of numbers with distinct names and one length, of at least 2. "
            f"These have the shapes { {name: values.shape for name, values in columns.items()} }."
        )
    (rows,) = shapes.pop()
    inputs = {"table_row": Trace(np.arange(rows))}
    experiment = Experiment(inputs, Recording(FrozenMap(columns)), rows, statistics)
    return from_facets(evolve(facets_of(experiment), reruns=False), tried=False)
