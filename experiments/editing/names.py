"""From the names that a technique was given to an experiment's inputs."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.taxonomy.errors import DefinitionError

_ELEMENT = re.compile(r"(.+)\[(-?\d+(?:, ?-?\d+)*)\]", re.DOTALL)


def inputs(facets: Facets, names: Iterable[str] | None, outputs: bool = False) -> tuple[str, ...]:
    """The named inputs, in every system that has them; by default, all that are random."""
    if names is not None:
        pool = (*facets.inputs, *facets.outputs.names) if outputs else facets.inputs
        what = "input or output" if outputs else "input"
        return tuple(dict.fromkeys(n for x in names for n in facets.outputs.matches(x, pool, what)))
    found = tuple(name for name, given in facets.inputs.items() if given.random)
    if not found:
        raise DefinitionError(
            "Every input is a recorded trace or fixed, so none has random numbers."
        )
    return found


def split(facets: Facets, name: str) -> tuple[str, tuple[int, ...] | None]:
    """Part "z[3]" into "z" and (3,), unless something is really called that."""
    found = _ELEMENT.fullmatch(name)
    if found is None or name in facets.inputs or name in facets.outputs.names:
        return name, None
    return found[1], tuple(map(int, found[2].split(",")))


def position(name: str, given: Marginal, index: tuple[int, ...]) -> int:
    """The flat position of an element. Negative indices count from the end."""
    if len(index) != len(given.shape) or any(
        not -size <= i < size for i, size in zip(index, given.shape, strict=True)
    ):
        raise DefinitionError(f"{name!r} has shape {given.shape}, so no element {list(index)}.")
    return int(np.ravel_multi_index(index, given.shape, mode="wrap"))


def places(facets: Facets, name: str) -> tuple[tuple[str, int], ...]:
    """One element of an input, in every system that has it. An array stands for its first."""
    base, index = split(facets, name)
    return tuple(
        (each, 0 if index is None else position(each, facets.inputs[each], index))
        for each in inputs(facets, [base])
    )
