"""The catalogue joined to its pictures, which lie in a package that it may not import."""

from __future__ import annotations

from vrtkit.diagrams import relations
from vrtkit.diagrams.diagram import Diagram, diagram
from vrtkit.taxonomy.classes import DependenceInduction
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.taxonomy.notation import formula
from vrtkit.transforms.catalogue import paper
from vrtkit.transforms.catalogue.index import Catalogue, Techniques
from vrtkit.transforms.steps import ai, ei
from vrtkit.transforms.techniques.auxiliary import conditional_expectation
from vrtkit.transforms.techniques.importance import importance_sampling
from vrtkit.transforms.techniques.stratification import poststratified, stratified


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


def _general() -> dict[str, Technique]:
    """The techniques whose examples would put their own names and numbers in a figure."""
    from scipy import stats

    control = ei.Control({"C": 0})
    admit = ai.AdmitFor(control, label="").using(suspected(formula("$Y$ is correlated with $C$")))
    return {
        "control_variates": (admit >> control.using(known(formula("$E[C] = μ$")))).named(
            "CV", labels=False
        ),
        "stratified": stratified("X"),
        "poststratified": poststratified("X"),
        "conditional_expectation": conditional_expectation("Y", given=lambda X: X),
        "importance_sampling": importance_sampling({"X": stats.norm()}),
    }


def figures() -> list[tuple[str, Diagram]]:
    """The paper's Figures 1 to 8, with their titles."""
    facts = known("what the answer rests on"), suspected("what the gain rests on")
    key = _Specimen().using(*facts).named("a step", labels=False)
    general = _general()
    seven = [(e.title, diagram(general.get(e.name, e.technique))) for e in paper.ENTRIES]
    return [("The symbols", diagram(key)), *seven]
