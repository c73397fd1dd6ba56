"""AI, auxiliary information."""

from __future__ import annotations

from attrs import field, frozen

from vrtkit.experiments import validation
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.classes import AuxiliaryInformation, EquivalentInformation
from vrtkit.taxonomy.errors import DefinitionError

__all__ = ["Admit", "AdmitFor"]


@frozen
class Admit(AuxiliaryInformation):
    """Let the statistics read these inputs and outputs too."""

    names: tuple[str, ...] = field(converter=validation.names)

    def arguments(self, experiment: Experiment) -> frozenset[str]:
        pool, match = (*experiment.inputs, *experiment.outputs.names), experiment.outputs._matches
        found = (each for name in self.names for each in match(name, pool, "input or output"))
        return experiment.arguments.union(found)

    def describe(self) -> str:
        return f"Z = h(Y, {', '.join(self.names)})"


@frozen
class AdmitFor(AuxiliaryInformation):
    """Let the statistics read whatever an EI step is going to need. Diagrams call that `label`."""

    step: EquivalentInformation
    label: str = field(default="more", kw_only=True, converter=str)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.step, EquivalentInformation):
            raise DefinitionError(f"AdmitFor takes one EI transformation, not {self.step!r}.")

    def arguments(self, experiment: Experiment) -> frozenset[str]:
        ahead = experiment._replace("statistics", self.step.statistics(experiment))
        return experiment.arguments.union(ref.name for ref in ahead._columns.refs)

    def describe(self) -> str:
        return f"Z = h(Y, {self.label})"
