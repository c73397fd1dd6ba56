"""AI, auxiliary information."""

from __future__ import annotations

from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.editing.statistics import Statistics
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.classes import AuxiliaryInformation, EquivalentInformation
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import formula, notation
from vrtkit.taxonomy.sketch import Sketch
from vrtkit.transforms.steps import ei
from vrtkit.transforms.steps.steady import WarmUp, WholeCycles

__all__ = ["Admit", "AdmitFor", "WarmUp", "WholeCycles"]

# What the formula of each EI step calls the information that it reads, and what that stands for.
_SYMBOLS: dict[type, tuple[str, str]] = {
    ei.Control: ("$C$", "$C$ holds {}"),
    ei.Poststratify: ("$N$", "$N_j$ fell in stratum $j$ of {}"),
    ei.Condition: ("$V$", "$V$ holds {}"),
    ei.AverageLines: ("$L$", ""),
    ei.ControlBySurrogates: ("$C$", ""),
    ei.ControlByEcho: ("$C$", ""),
    ei.WeightBranches: ("$S$", ""),
    ei.Combine: ("$Y_m$", ""),
    ei.WeightGiven: ("$W$", ""),
    ei.Weight: ("$W$", ""),
    ei.Reweight: ("$W$", ""),
}


@frozen
class Admit(AuxiliaryInformation):
    """Let the statistics read these inputs and outputs too."""

    names: tuple[str, ...] = field(converter=require.names)

    def arguments(self, experiment: Experiment) -> frozenset[str]:
        return experiment.arguments.union(experiment.find(self.names, outputs=True))

    def describe(self) -> str:
        return f"Z = h(Y, {', '.join(self.names)})"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.reading(*map(notation, self.names))


@frozen
class AdmitFor(AuxiliaryInformation):
    """Let the statistics read whatever an EI step is going to need. Diagrams call that `label`."""

    step: EquivalentInformation
    label: str = field(default="more", kw_only=True, converter=str)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.step, EquivalentInformation):
            raise DefinitionError(f"AdmitFor takes one EI transformation, not {self.step!r}.")

    def arguments(self, experiment: Experiment) -> frozenset[str]:
        edited = self.step.statistics(experiment)
        if not isinstance(edited, Statistics):
            raise DefinitionError(
                f"It must return an edit of experiment.statistics, not a {type(edited).__name__}."
            )
        return experiment.arguments | edited.reads

    def describe(self) -> str:
        return f"Z = h(Y, {self.label})"

    def _sketch(self, sketch: Sketch) -> Sketch:
        if type(self.step) not in _SYMBOLS:
            return sketch.reading(notation(self.label))
        symbol, meaning = _SYMBOLS[type(self.step)]
        lines = [formula(meaning, self.label)] if meaning and self.label else []
        return sketch.reading(formula(symbol)).saying(self.kind, *lines)
