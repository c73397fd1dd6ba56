"""Parts of a run's table that are estimated apart, and the covariances that they need.

An array's element needs its own columns, the controls and the poststrata, but no other element. So
the covariances that are kept grow with the number of elements, and not with its square.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.normal_form import NormalForm, OutputCells
from vrtkit.experiments.facets.tabulation.columns import Columns


@frozen(eq=False)
class View:
    """A smaller table, with the `indices` of its columns in the whole one; None if it is that."""

    columns: Columns
    indices: Array | None = None


def views(whole: Columns, forms: Sequence[NormalForm], spoilt: Collection[str] = ()) -> list[View]:
    """One for each form, without the controls and poststrata that read a `spoilt` output."""
    found, blocks = [], {block.cells: range(block.start, block.stop) for block in whole.indicators}
    for form in forms:
        part = whole.of_form(_without(form, whole, spoilt) if spoilt else form)
        indices = [index for block in part.indicators for index in blocks[block.cells]]
        found.append(View(part, np.array(indices + [whole.plain[each] for each in part.plain])))
    return found


def _without(form: NormalForm, whole: Columns, spoilt: Collection[str]) -> NormalForm:
    return evolve(
        form,
        stated=tuple(c for c in form.controls if not any(v.name in spoilt for v in c.variables)),
        poststrata=tuple(
            cells
            for cells in form.poststrata
            if not (isinstance(cells, OutputCells) and whole.value(cells.name).ref.name in spoilt)
        ),
    )


def pairs(found: Sequence[View], width: int) -> Array | None:
    """Each two columns that some view has, as (later, earlier) in order; None if all are kept."""
    codes = [pair_codes(view.indices, width).ravel() for view in found if view.indices is not None]
    return np.column_stack(np.divmod(np.unique(np.concatenate(codes)), width)) if codes else None


def pair_codes(indices: Array, width: int) -> Array:
    return np.maximum.outer(indices, indices) * width + np.minimum.outer(indices, indices)
