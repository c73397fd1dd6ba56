"""The paper's tables: a cell for each non-empty set of classes, and how cells are related."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from vrtkit.taxonomy.errors import DefinitionError, unknown_name
from vrtkit.taxonomy.kinds import TransformationClass

if TYPE_CHECKING:
    import networkx as nx

Cell = tuple[TransformationClass, ...]

CLASSES: Cell = tuple(TransformationClass)
CELLS: tuple[Cell, ...] = tuple(
    each for order in range(1, len(CLASSES) + 1) for each in combinations(CLASSES, order)
)
TITLES = {
    "DR": "Distribution replacement",
    "DI": "Dependence induction",
    "EA": "Equivalent allocation",
    "SA": "Sample allocation",
    "EI": "Equivalent information",
    "AI": "Auxiliary information",
}
REDEFINES = {
    "DR": "the inputs' marginal distributions",
    "DI": "the dependence among the inputs",
    "EA": "the functions from inputs to outputs",
    "SA": "the sampling plan",
    "EI": "the functions from outputs to statistics",
    "AI": "what the statistics may read",
}


def cell(classes: str | Iterable[str]) -> Cell:
    """The cell of these classes, in which neither their order nor their repeats count.

    >>> cell(["AI", "EI", "DI", "EI"]), cell("EI SA")
    ((DI, EI, AI), (SA, EI))
    """
    if not isinstance(classes, Iterable):
        raise DefinitionError(f"A cell is named by its classes, as in 'SA EI', not {classes!r}.")
    given = classes.replace(",", " ").split() if isinstance(classes, str) else list(classes)
    for name in given:
        if name not in CLASSES:
            raise unknown_name("class", name, TITLES)
    return tuple(kind for kind in CLASSES if kind in given)


def label(classes: Cell) -> str:
    return " ".join(classes)


def relations(residents: Mapping[Cell, Sequence[str]]) -> nx.DiGraph[str]:
    """The occupied cells, each joined to the smallest occupied ones that contain it."""
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph()
    occupied = [each for each, names in residents.items() if names]
    for low in occupied:
        graph.add_node(label(low), classes=low, techniques=tuple(residents[low]))
    for low in occupied:
        above = [high for high in occupied if set(low) < set(high)]
        for high in above:
            if not any(set(middle) < set(high) for middle in above):
                graph.add_edge(label(low), label(high), adds=cell(set(high) - set(low)))
    return graph
