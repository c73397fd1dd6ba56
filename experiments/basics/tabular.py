"""Tables of columns, from mappings and from pandas."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import DefinitionError


def as_columns(table: Any) -> Mapping[Any, Any] | None:
    """The values by name of a mapping, a DataFrame, or a pandas Series labelled with names."""
    if isinstance(table, Mapping):
        return table
    if not hasattr(table, "to_numpy") or not hasattr(table, "index"):
        return None
    if not hasattr(table, "columns"):
        return dict(table) if len(table) and isinstance(table.index[0], str) else None
    if not table.columns.is_unique:
        raise DefinitionError("Two of the DataFrame's columns have the same name.")
    return {name: _plain(table[name]) for name in table.columns}


def _plain(column: Any) -> Array:
    """pandas' nullable numbers as floats, with NaN for what is missing."""
    nullable = column.dtype.kind in "biuf" and not isinstance(column.dtype, np.dtype)
    return column.to_numpy(dtype=float, na_value=np.nan) if nullable else column.to_numpy()
