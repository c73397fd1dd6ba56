"""Replications that another simulator made."""

from __future__ import annotations

import datetime
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics import arrays, text
from vrtkit.experiments.basics.frozen import Array, FrozenMap, read_only
from vrtkit.experiments.basics.tabular import as_columns
from vrtkit.experiments.declared.statistics import Mean, Statistic
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment, from_facets
from vrtkit.experiments.laws.recorded import Trace
from vrtkit.taxonomy.errors import DefinitionError, VRTWarning

# A number as a spreadsheet writes it: with a decimal comma, thousands, a currency or a %.
_WRITTEN = re.compile(r"[-−+(]?[$€£¥]?\s*[-−]?\d[\d.,'’\s]*[%$€£)]?")
_PADDED = re.compile(r"0\d+")  # an identifier, such as 007
_DURATION = re.compile(r"(-?\d+ days?,? )?\+?\d+:\d\d(:\d\d)?(\.\d+)?")


@frozen(eq=False)
class Recording:
    """`columns` have NaN where the table's `cells` are no numbers. `labels` name the rows."""

    __name__ = "read_table"  # as errors name it

    columns: FrozenMap[str, Array]
    cells: FrozenMap[str, Array]
    labels: list[Any]

    def __call__(self, table_row: Array) -> dict[str, Array]:
        return {name: values[table_row] for name, values in self.columns.items()}

    def explain(self, name: str, row: int) -> str:
        """Why a cell cannot be used."""
        cells, where = self.cells[name], f"in row {self.labels[row]!r}"
        if request := arrays.unit_request(cells):
            return f"The table's column {name!r} {request}."
        cell = cells.item(row)
        if not isinstance(cell, str):
            kind = "an infinite" if np.isinf(self.columns[name][row]) else "a missing"
            return (
                f"The table's column {name!r} has {kind} value {where}. Fill it, or drop the row."
            )
        comma = ' For decimal commas, read the file with decimal=",".' * ("," in cell)
        unit = " Give durations as numbers, in a unit of your choice." * (":" in cell)
        return f"The table's column {name!r} has {cell!r} {where}, not a number.{comma}{unit}"


def from_table(table: Any, statistics: Mapping[str, Statistic] | None = None) -> Experiment:
    """An experiment whose replications are the rows of a DataFrame, or of a mapping of columns.

    Each column of numbers is an output. Columns of words are left out, and so are empty rows. The
    rows must be independent. Techniques within AI and EI apply; any other would need the simulator
    again, and is refused.

    >>> import vrtkit as vr
    >>> runs = {"cost": [10.2, 12.1, 7.7, 14.3, 9.9, 11.8], "demand": [5, 6, 4, 7, 5, 6]}
    >>> recorded = vr.from_table(runs, {"cost": vr.Mean("cost")})
    >>> round(vr.control_variates({"demand": 5})(recorded).run()["cost"].value, 1)
    9.9
    """
    cells, labels = _cells(table)
    parsed = {
        name: found
        for name, x in cells.items()
        if (found := _parsed(x, _is_numeric(table, name))) is not None
    }
    if not parsed or len(labels) < 2:
        raise DefinitionError(
            f"A table takes columns of numbers, with at least 2 rows. It has {len(labels)} of "
            f"{list(cells)}."
        )
    columns = FrozenMap((name, read_only(values)) for name, (values, _) in parsed.items())
    recording = Recording(
        columns, FrozenMap((name, read_only(cells[name])) for name in parsed), labels
    )
    if statistics is None and any(bad is not None for _, bad in parsed.values()):
        statistics = {name: Mean(name) for name, (_, bad) in parsed.items() if bad is None}
        for name, (_, bad) in parsed.items():
            if bad is not None and not statistics:
                raise DefinitionError(recording.explain(name, bad))
            if bad is not None and not _dates(cells[name]):
                said = f"{recording.explain(name, bad)} Its mean is left out."
                warnings.warn(text.literal(said), VRTWarning, stacklevel=2)
    inputs = {"table_row": Trace(np.arange(len(labels)))}
    experiment = Experiment(inputs, recording, len(labels), statistics)
    return from_facets(evolve(facets_of(experiment), reruns=False), tried=False)


def _cells(table: Any) -> tuple[dict[str, Array], list[Any]]:
    """The columns without their empty rows, and those rows' labels."""
    given = as_columns(table)
    if given is None:
        raise DefinitionError(
            f"from_table() takes a DataFrame or a mapping of columns, not a {type(table).__name__}."
        )
    found = {str(name): arrays.plain(values) for name, values in given.items()}
    numeric = {values.shape for values in found.values() if values.dtype.kind in "biuf"}
    shapes = numeric or {values.shape for values in found.values()}
    if len(found) < len(given) or len(shapes) != 1 or len(min(shapes)) != 1:
        raise DefinitionError(
            "A table takes columns of numbers with distinct names and one length, of at least 2. "
            f"These have the shapes { {name: values.shape for name, values in found.items()} }."
        )
    found = {name: values for name, values in found.items() if values.shape in shapes}
    kept = np.flatnonzero(~np.all([_blank(values) for values in found.values()], axis=0))
    if len(found) == 1 and len(kept):  # within a lone column, a gap is a missing value
        kept = np.arange(kept[-1] + 1)
    labels = table.index[kept] if arrays.is_frame(table) and hasattr(table, "index") else kept
    return {name: values[kept] for name, values in found.items()}, labels.tolist()


def _blank(cells: Array) -> Array:
    if cells.dtype.kind in "OU":
        return np.array(
            [cell is None or not str(cell).strip() for cell in cells.tolist()], dtype=bool
        )
    return cells != cells


def _dates(cells: Array) -> bool:
    return cells.dtype.kind == "M" or any(isinstance(cell, datetime.date) for cell in cells.flat)


def _is_numeric(table: Any, name: str) -> bool:
    """Whether the column was one of numbers as it came, and did not have to be read as one."""
    own = next(
        table[key]
        for key in (table.columns if arrays.is_frame(table) else table)
        if str(key) == name
    )
    return getattr(getattr(own, "dtype", None), "kind", np.asarray(own).dtype.kind) in "biuf"


def _parsed(cells: Array, numeric: bool) -> tuple[Array, int | None] | None:
    """A column as numbers, and its first cell that is none; or None, if it is one of words."""
    if cells.dtype.kind in "biuf":
        gaps = _blank(cells)
        return (
            None
            if gaps.all()
            else (cells, None if numeric or not gaps.any() else int(gaps.argmax()))
        )
    if arrays.unit_request(cells):
        return np.full(len(cells), np.nan), 0
    if any(_PADDED.fullmatch(str(cell)) for cell in cells.tolist()):
        return None
    values, bad = arrays.numerals(cells)
    written = sum(
        any(p.fullmatch(str(cell).strip()) for p in (_WRITTEN, _DURATION))
        for cell in cells[bad].tolist()
    )
    numbers, words = np.isfinite(values).sum() + written, set(map(str, cells[bad].tolist()))
    # Most of a column may be "n/a". One of names that has a few numbers in it has many words.
    if not numbers or numbers < len(words) - written:
        return None
    return values, int(np.isnan(values).argmax()) if np.isnan(values).any() else None
