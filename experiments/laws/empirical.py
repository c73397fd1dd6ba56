"""Data to draw from at random."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from attrs import cmp_using, field, frozen

from vrtkit.experiments.basics import arrays
from vrtkit.experiments.basics.frozen import Array, array_field, read_only
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.experiments.laws.listed import Listed, check_listed
from vrtkit.experiments.laws.numerics import tails
from vrtkit.taxonomy.errors import DefinitionError, VRTWarning, unknown_name

_WHAT = "An empirical distribution"
_BLANKS = {"", "-", "?", "n/a", "na", "#n/a", "null", "none"}  # as people write a missing number
Labels = tuple[str, ...]


@frozen(init=False)
class Empirical:
    """The distribution that picks one of these values or labels, or one row of a table.

    Each is equally likely, unless there are `weights`: counts or shares, which are scaled to add up
    to 1. A mapping gives each value its weight. Unlike a Trace it is drawn from, with replacement,
    so techniques can act on it. It takes lists, arrays, and the Series and DataFrames of pandas and
    polars. A row's columns stay together, on the last axis. Labels reach the model as strings.

    >>> import vrtkit as vr
    >>> crude = vr.Experiment({"x": vr.Empirical([1, 2, 2, 7])}, lambda x: x, plan=100_000)
    >>> round(crude.run(seed=1)["y"].value, 1)
    3.0
    >>> kind = vr.Empirical({"urgent": 20, "routine": 80})
    >>> crude = vr.Experiment({"kind": kind}, lambda kind: kind == "urgent", plan=100_000)
    >>> round(crude.run(seed=1)["y"].value, 2)
    0.2
    """

    values: Array = array_field()
    weights: Array | None = field(
        default=None, eq=cmp_using(eq=np.array_equal), hash=False, repr=False
    )
    _order: Labels = field(default=(), repr=False)  # of the labels, if they were given one

    def __init__(self, values: Any, *, weights: Any = None) -> None:
        order = _declared_order(values)
        _check_pandas(values, weights)
        if isinstance(values, Mapping):
            if weights is not None:
                raise DefinitionError("A mapping holds its own weights, so it takes no weights=.")
            values, weights = list(values), list(values.values())
        array = _labels(values)
        array = arrays.complete(values, _WHAT) if array is None else array
        if array.ndim > 2:
            raise DefinitionError(f"{_WHAT} takes a list of values or of rows.")
        check_listed(array, _WHAT)
        # Two columns of one table are aligned already, whatever its index holds.
        aligned = arrays.index_of(values) is not None
        if array.ndim == 1 and not aligned and _is_labelled_by(weights, array):
            weights = weights.loc[array]
        self.__attrs_init__(
            array,
            None if weights is None else _shares(weights, len(array)),
            order if array.dtype.kind == "U" else (),
        )


def _declared_order(values: Any) -> Labels:
    """That of a mapping's keys, or of the categories of pandas or polars."""
    found = (
        values
        if isinstance(values, Mapping)
        else getattr(getattr(values, "dtype", None), "categories", ())
    )
    return tuple(map(str, found)) if isinstance(found, Iterable) else ()


def _check_pandas(values: Any, weights: Any) -> None:
    """The values' index is never read, so say where it seems to matter."""
    index, other = arrays.index_of(values), arrays.index_of(weights)
    if index is None:
        return
    if other is not None and len(index) == len(other) and not index.equals(other):
        raise DefinitionError("The values and weights have different indexes. Align them first.")
    counted = getattr(values, "name", "") if values.ndim == 1 else ""
    if counted in ("count", "proportion") and values.is_monotonic_decreasing and len(index) > 1:
        text = (
            f"{_WHAT} draws a Series' values, and these look like the result of value_counts(). To "
            "draw its index with these weights, pass series.to_dict()."
        )
        warnings.warn(text, VRTWarning, stacklevel=3)


def _is_labelled_by(weights: Any, values: Array) -> bool:
    """Whether they are a Series whose index holds just the values, as value_counts() gives."""
    index = arrays.index_of(weights)
    if index is None or list(index) == list(range(len(index))):
        return False
    return len(index) == len(values) and set(index) == set(values.tolist()) and index.is_unique


def _labels(values: Any) -> Array | None:
    """The data as strings, if they are a list of labels."""
    try:
        array = arrays.plain(values)
    except (TypeError, ValueError):
        return None
    cells = array.tolist() if array.ndim == 1 and array.dtype.kind in "OUT" else []
    if not any(isinstance(cell, str) for cell in cells):
        return None
    if None in cells:
        raise arrays.missing(np.equal(array, None), _WHAT)  # type: ignore[call-overload]
    # A column that a file's reader left as text is a column of numbers all the same.
    words = array[arrays.numerals(array)[1]].tolist()
    numeric = len(words) < len(cells) and all(str(w).strip().lower() in _BLANKS for w in words)
    if not all(isinstance(cell, str) for cell in cells) or (
        numeric and hasattr(values, "to_numpy")
    ):
        return None
    return np.array(cells, dtype=str)


def _shares(weights: Any, count: int) -> Array:
    found = arrays.complete(weights, "weights").astype(float)
    if found.shape != (count,):
        raise DefinitionError(f"There are {count} values, but weights of shape {found.shape}.")
    if found.min() < 0 or not found.any():
        raise DefinitionError(
            f"weights must not be negative, nor all 0; the least is {found.min():g}."
        )
    return read_only(found / found.sum())


def labels_of(given: Empirical) -> Labels:
    """The labels in order, if it has any. Its law is that of their numbers in this order."""
    return tuple(np.unique(given.values).tolist()) if is_unordered(given) else _order_of(given)


def _order_of(given: Empirical) -> Labels:
    return given._order


def is_unordered(given: Any) -> bool:
    return isinstance(given, Empirical) and given.values.dtype.kind == "U" and not _order_of(given)


def numbered(labels: Labels, values: Array) -> Array:
    order = np.argsort(labels)
    return order[np.searchsorted(labels, values.astype(str), sorter=order)]


def relabelled(given: Empirical, labels: Labels) -> Empirical:
    """The same distribution, which also lists those of these labels that it never draws."""
    for label in (label for label in labels_of(given) if label not in labels):
        raise unknown_name("label", label, labels)
    shares = np.bincount(numbered(labels, given.values), given.weights, len(labels))
    return Empirical(dict(zip(labels, shares, strict=True)))


def empirical(given: Empirical) -> Law:
    values, weights = given.values, given.weights
    if labels := labels_of(given):
        values = numbered(labels, values)
    if values.ndim == 1:
        return _listed(values, weights)
    # In the order of their sums, so that a larger uniform tends to give larger values.
    order = np.argsort(values.sum(axis=1), kind="stable")
    if weights is None:
        return Rows(values[order])
    order = order[weights[order] > 0]
    return Rows(values[order], tuple(weights[order].tolist()))


def _listed(values: Array, weights: Any) -> Listed:
    distinct, places = np.unique(values, return_inverse=True)
    masses = np.bincount(places, weights)
    return Listed.of(distinct, masses / len(values) if weights is None else masses)


@frozen(slots=False)
class Rows(Law):
    """Whole rows of a table. Of each row's uniforms the first picks it, and the rest go unused."""

    table: Array = array_field()
    weights: tuple[float, ...] | None = field(default=None, hash=False, repr=False)

    def inverter(self, rows: int, positions: int) -> Inverter:
        count, width = self.table.shape
        edges = None if self.weights is None else np.cumsum(self.weights)

        def invert(u: Array) -> Array:
            lower = tails.split(u[::width])[0]
            picked = lower * count if edges is None else np.searchsorted(edges, lower)
            picked = np.minimum(picked, count - 1).astype(np.intp)
            return self.table[picked].transpose(0, 2, 1).reshape(u.shape)

        return invert

    def log_density(self, x: Array) -> NoReturn:
        raise DefinitionError("Rows of a table have no density to weight by.")

    @cached_property
    def _columns(self) -> list[Listed]:
        return [_listed(column, self.weights) for column in self.table.T]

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
