"""From the names that a technique was given to an experiment's inputs."""

from __future__ import annotations

from collections.abc import Iterable

from vrtkit.experiments.basics import require
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.tabulation import elements
from vrtkit.taxonomy.errors import DefinitionError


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


def places(facets: Facets, name: str) -> tuple[tuple[str, int], ...]:
    """One element of an input, in every system that has it. An array stands for its first."""
    base, index = elements.split(facets.outputs, name)
    return tuple(
        (each, 0 if index is None else elements.position(each, facets.inputs[each].shape, index))
        for each in inputs(facets, [base])
    )


def place(facets: Facets, name: str) -> tuple[str, int]:
    """As `places`, for what takes one system's."""
    base = elements.split(facets.outputs, name)[0]
    facets.outputs.only(base, facets.inputs, "input")
    return places(facets, name)[0]


def statistic(facets: Facets, name: str | None) -> list[str]:
    """The elements of the statistic that is named, or of the only one; or the element named."""
    if name and name not in facets.statistics.names and name in facets.columns.statistics.estimands:
        return [name]
    return facets.elements.names(require.statistic(name, facets.statistics.names))


def single(facets: Facets, name: str | None) -> str:
    """As `statistic`, for what takes one number."""
    first, *others = statistic(facets, name)
    if others:
        raise DefinitionError(f"This takes one element of the statistic, such as {first!r}.")
    return first


def numbers(
    facets: Facets, given: Iterable[str], reader: str
) -> tuple[tuple[Ref, int | None], ...]:
    """The variable behind each name, and its element. Each must be one number in a replication."""
    found = tuple((value.ref, value.position) for value in map(facets.columns.value, given))
    for ref, at in found:
        if facets.outputs.is_series(ref) or (at is None and ref.name in facets.outputs.shapes):
            raise DefinitionError(
                f"{ref.name!r} is a series or an array, and {reader} reads single numbers. Have "
                "the model return the one that is wanted."
            )
    return found
