"""The catalogue joined to its pictures, which lie in a package that it may not import."""

from __future__ import annotations

from vrtkit.diagrams import relations
from vrtkit.diagrams.diagram import Diagram, diagram
from vrtkit.taxonomy.classes import DependenceInduction
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.transforms.catalogue import paper
from vrtkit.transforms.catalogue.index import Catalogue, Techniques


class Atlas(Catalogue):
    __doc__ = Catalogue.__doc__
    __slots__ = ()

    def diagram(self, *, including: Techniques | None = None) -> Diagram:
        """Draw `graph()`: how the whole catalogue is related."""
        return relations.draw(self.graph(including=including))


catalogue = Atlas()


class _Specimen(DependenceInduction):
    """A step that changes nothing, and whose labels say what each symbol is for."""

    def dependence(self, experiment: object) -> object:
        return getattr(experiment, self.kind.facet)

    def describe(self) -> str:
        return "a new definition"


def figures() -> list[tuple[str, Diagram]]:
    """The paper's Figures 1 to 8, with their titles."""
    facts = known("what the answer rests on"), suspected("what the gain rests on")
    key = _Specimen().using(*facts).named("a step")
    seven = [(entry.title, diagram(entry.technique)) for entry in paper.ENTRIES]
    return [("The symbols", diagram(key)), *seven]
