"""Correlations as users state them: checked, matched to names, and made those of normal scores."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics import arrays
from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

_ROUNDING, _MOST_SHOWN = 1e-8, 12
# From each measure to the correlation of the normal scores, and back.
_MEASURES: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "spearman": (lambda r: 2 * np.sin(np.pi / 6 * r), lambda r: 6 / np.pi * np.arcsin(r / 2)),
    "kendall": (lambda r: np.sin(np.pi / 2 * r), lambda r: 2 / np.pi * np.arcsin(r)),
    "correlation": (np.array, np.array),
}


@frozen
class Correlations:
    """One number or a matrix, in some `measure`. A DataFrame's rows have `labels`."""

    measure: str
    labels: tuple[str, ...]
    values: Array = array_field()

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Correlations:
        given = [(measure, value) for measure, value in options.items() if value is not None]
        if len(given) != 1:
            raise DefinitionError(f"Give exactly one of {', '.join(f'{m}=' for m in options)}.")
        measure, value = given[0]
        labels, values = _labelled(value) if arrays.is_frame(value) else ((), value)
        found = cls(measure, labels, arrays.numbers(values, measure).astype(float))
        shape = found.values.shape
        if shape and (len(shape) != 2 or shape[0] != shape[1] or not shape[0]):
            raise DefinitionError(
                f"{measure} takes a number or a square matrix, not shape {shape}."
            )
        if np.isnan(found.values).any():
            raise arrays.missing(np.isnan(found.values), measure)
        found.among(found.size or 2)
        return found

    @property
    def size(self) -> int:
        """The rows of the matrix, or 0 for a number."""
        return len(self.values) if self.values.ndim else 0

    def among(self, size: int, names: Sequence[str] = ()) -> Array:
        """The correlations of so many normal scores; given their `names`, in the order of those."""
        stated = self.values if self.size else np.where(np.eye(size), 1, self.values)
        forward, _ = _MEASURES[self.measure]
        if cause := self._flaw(stated):
            raise DefinitionError(f"{cause}. The nearest valid one is {self._nearest(stated)}.")
        found = np.where(np.eye(size), 1, forward(np.clip((stated + stated.T) / 2, -1, 1)))
        found = np.where(np.abs(stated) >= 1, np.sign(stated), found)
        if not (self.labels and names):
            return found
        for name in (name for name in names if name not in self.labels):
            raise unknown_name("label of the correlations", name, self.labels)
        order = [self.labels.index(name) for name in names]
        return found[np.ix_(order, order)]

    def _flaw(self, stated: Array) -> str:
        what = f"The {self.measure} matrix" if self.size else f"{self.measure}={self.values:g}"

        def entry(i: Any, j: Any) -> str:
            row, column = (repr(self.labels[k]) if self.labels else k for k in (i, j))
            return f"[{row}, {column}] is {stated[i, j]:g}"

        for i, j in np.argwhere(np.abs(np.diag(np.diag(stated) - 1)) > _ROUNDING):
            return f"{what} must have 1 on its diagonal, as a covariance need not: {entry(i, j)}"
        for i, j in np.argwhere(np.abs(stated) > 1 + _ROUNDING):
            return f"{what} is out of the range -1 to 1" + f": {entry(i, j)}" * bool(self.size)
        for i, j in np.argwhere(np.abs(stated - stated.T) > _ROUNDING):
            return f"{what} is not symmetric: {entry(i, j)}, but {entry(j, i)}"
        least = np.linalg.eigvalsh(_MEASURES[self.measure][0](stated))[0]
        if least < -_ROUNDING:
            turned = ", as correlations of normal scores," * (self.measure != "correlation")
            return (
                f"{what}{turned} is not positive semi-definite: no {len(stated)} inputs can be so "
                f"correlated (the least eigenvalue is {least:.3g})"
            )
        return ""

    def _nearest(self, stated: Array) -> str:
        """In the user's own measure, and rounded so that it is still valid."""
        forward, back = _MEASURES[self.measure]
        if not self.size:
            least = np.ceil(1e4 * back(np.array(-1 / (len(stated) - 1)))) / 1e4
            return f"{np.clip(self.values, least, 1):g}"
        stated = np.nan_to_num(stated, posinf=1, neginf=-1)
        if (np.diag(stated) > 0).all():
            stated = stated / np.sqrt(np.outer(np.diag(stated), np.diag(stated)))
        found = nearest(forward(np.clip((stated + stated.T) / 2, -1, 1)))
        digits, eye = 4 + (len(found) > _MOST_SHOWN) * 2, np.eye(len(found))
        for share in (0, *np.geomspace(10.0**-digits, 1, 30)):
            rounded = (
                np.round(back(np.clip((1 - share) * found + share * eye, -1, 1)), digits) + 0.0
            )
            if not self._flaw(rounded):
                break
        return str(rounded.tolist()) + f", in the order {list(self.labels)}" * bool(self.labels)

    def describe(self) -> str:
        pairs = self.values[np.triu_indices(self.size, 1)] if self.size > 1 else self.values
        low, high = (f"{end + 0.0:.3g}" for end in (pairs.min(), pairs.max()))
        return f"{self.measure}={low}" if low == high else f"{self.measure} from {low} to {high}"


def _labelled(frame: Any) -> tuple[tuple[str, ...], Any]:
    """Its columns' names, and its rows in their order. Rows with no labels are in that order."""
    labels, index = arrays.column_names(frame), list(getattr(frame, "index", ()))
    if labels == tuple(range(len(labels))) and index == list(labels):
        return (), frame
    if index == list(range(len(index))) and set(index) != set(labels):
        return tuple(map(str, labels)), frame
    if len(index) != len(labels) or set(index) != set(labels):
        raise DefinitionError(
            f"The DataFrame's rows, {index}, must have its columns' labels, {list(labels)}."
        )
    return tuple(map(str, labels)), frame.loc[list(labels)]


def nearest(matrix: Array) -> Array:
    """The nearest correlation matrix, by Higham's (2002) alternating projections."""
    found, correction = matrix.copy(), np.zeros(matrix.shape)
    for _ in range(500):
        sizes, directions = np.linalg.eigh(shifted := found - correction)
        definite = (directions * np.maximum(sizes, 0)) @ directions.T
        found, correction = np.where(np.eye(len(matrix)), 1, definite), definite - shifted
        if np.abs(np.diag(definite) - 1).max() < 1e-10:
            break
    return (found + found.T) / 2
