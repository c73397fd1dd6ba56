"""Tables of columns, from mappings, pandas and polars."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from vrtkit.experiments.basics.arrays import column_names, is_frame, plain


def as_columns(table: Any) -> Mapping[Any, Any] | None:
    """The values by name of a mapping, a DataFrame, or a pandas Series labelled with names."""
    if isinstance(table, Mapping):
        return table
    if is_frame(table):
        return {name: plain(table[name]) for name in column_names(table)}
    if not hasattr(table, "to_numpy") or not hasattr(table, "index"):
        return None
    return dict(table) if len(table) and isinstance(table.index[0], str) else None
