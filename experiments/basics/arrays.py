"""The door for users' data: whatever holds them becomes a NumPy array here, read by position.

A missing value, be it masked, null or NA, comes out as NaN among numbers and as None among labels.
"""

from __future__ import annotations

import datetime
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import DefinitionError

_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


def is_frame(value: Any) -> bool:
    """Whether it is a DataFrame, of pandas or of polars."""
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def column_names(frame: Any) -> tuple[Any, ...]:
    if len(set(frame.columns)) < len(frame.columns):
        raise DefinitionError("Two of the DataFrame's columns have the same name.")
    return tuple(frame.columns)


def index_of(value: Any) -> Any:
    """Its pandas index, or None. A list's `index` is a method."""
    index = getattr(value, "index", None)
    return index if hasattr(index, "equals") else None


def plain(values: Any) -> Array:
    """An array of numbers if they all are, and otherwise one of whatever they are."""
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        values = [plain(each) for each in values]
    if np.ma.is_masked(values):
        blank = np.array(np.nan if values.dtype.kind in "biuf" else None)
        return np.where(np.ma.getmaskarray(values), blank, values.data)
    array = np.asarray(values)
    if array.dtype.kind in "US" and isinstance(values, list | tuple):
        array = np.array(values, dtype=object)  # NumPy would turn NaN among labels into "nan"
    if array.dtype != object:
        return array
    cells = [None if _is_missing(cell) else cell for cell in array.flat]
    if all(isinstance(c, Real | Decimal | np.bool_ | None) and not is_time(c) for c in cells):
        return np.array(cells, dtype=float).reshape(array.shape)
    return np.fromiter(cells, dtype=object, count=len(cells)).reshape(array.shape)


def _is_missing(cell: Any) -> bool:
    return type(cell).__name__ in ("NAType", "NaTType") or (
        isinstance(cell, float) and cell != cell
    )


def is_time(cell: Any) -> bool:
    return isinstance(cell, _TIMES) or type(cell).__name__ == "Period"


def unit_request(array: Array) -> str:
    """What to tell the user, if these are dates or durations."""
    if array.dtype.kind not in "mM" and not (
        array.dtype == object and any(map(is_time, array.flat))
    ):
        return ""
    return (
        "holds dates or durations, which have no unit as numbers. Divide durations by the unit "
        "that you mean, such as np.timedelta64(1, 'h'), and take a start from dates first"
    )


def numbers(values: Any, what: str, text: bool = False) -> Array:
    """An array of numbers, in which missing ones are NaN.

    Numbers written as text are read in a table's column, and elsewhere only with `text`.
    """
    if is_frame(values) and len(values.columns):
        named = len(set(values.columns)) == len(values.columns)
        columns = values.items() if not named else ((n, values[n]) for n in values.columns)
        return np.column_stack([numbers(x, f"{what}'s column {name!r}") for name, x in columns])
    try:
        array = plain(values)
    except (TypeError, ValueError):
        raise DefinitionError(f"{what} takes numbers, in rows that all have one length.") from None
    if request := unit_request(array):
        raise DefinitionError(f"{what} {request}.")
    if array.dtype.kind in "biuf":
        return array
    parsed, bad = numerals(array)
    if bad.any() or not (text or hasattr(values, "to_numpy")):
        where = np.argwhere(np.atleast_1d(bad))[0].tolist() if bad.any() else [0] * array.ndim
        cell = np.atleast_1d(array).item(*where) if array.size else None
        raise DefinitionError(f"{what} takes numbers, and has {cell!r} at index {where}.")
    return parsed


def numerals(array: Array) -> tuple[Array, Array]:
    """Text as numbers, and which cells are neither a number nor missing."""
    parsed, bad = np.full(array.size, np.nan), np.zeros(array.size, dtype=bool)
    for index, cell in enumerate(array.ravel().tolist()):
        try:
            # Python reads "1_2" as 12.
            parsed[index] = (
                np.nan
                if cell is None
                else float(cell.replace("_", "x") if isinstance(cell, str) else cell)
            )
        except (TypeError, ValueError):
            bad[index] = True
    return parsed.reshape(array.shape), bad.reshape(array.shape)


def complete(values: Any, what: str) -> Array:
    """One or more numbers, none of them missing."""
    array = numbers(values, what)
    if array.ndim == 0 or array.size == 0:
        raise DefinitionError(f"{what} must be a non-empty array of numbers.")
    if not np.isfinite(array).all():
        raise missing(~np.isfinite(array), what)
    return array


def missing(where: Array, what: str) -> DefinitionError:
    index = np.argwhere(where)[0].tolist()
    return DefinitionError(
        f"{what} has a missing or infinite value{f' at index {index}' * bool(index)}."
    )
