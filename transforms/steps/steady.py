"""The steps for the steady state of a model whose outputs are series."""

from __future__ import annotations

from typing import Any, ClassVar

from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.editing.statistics import Statistics
from vrtkit.experiments.editing.view import Arguments
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy import sketch as sketches
from vrtkit.taxonomy.classes import AuxiliaryInformation, EquivalentInformation
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.kinds import TransformationClass
from vrtkit.taxonomy.sketch import SERIES, Sketch
from vrtkit.transforms.steps.mser import mser_share


def _length(value: Any) -> float | str:
    if isinstance(value, str):
        return require.choice(value, "A warm-up that is not a number", ("mser",))
    if require.number(value, "The warm-up") < 0:
        raise DefinitionError(f"The warm-up must not be negative, as {value!r} is.")
    return float(value)


def checked_state(value: Any) -> float:
    return require.number(value, "state")


@frozen
class Deleting:
    """A warm-up, on whichever facet has `warm_up`. The released SA step shares it."""

    kind: ClassVar[TransformationClass]

    length: float | str = field(default="mser", converter=_length)

    def _deleted(self, experiment: Experiment, share: float | str = "MSER") -> Any:
        facet = getattr(experiment, self.kind.facet)
        return facet.warm_up(share=share) if self.length == "mser" else facet.warm_up(self.length)

    def tune(self, experiment: Experiment, pilot: Pilot) -> Any:
        if self.length != "mser":
            return None
        return self._deleted(experiment, mser_share(experiment, pilot))

    def describe(self) -> str:
        return "the start of each run deleted"

    def _sketch(self, sketch: Sketch) -> Sketch:
        length = "MSER" if self.length == "mser" else self.length
        return sketch.saying(self.kind, sketches.warm_up(length))


@frozen
class WarmUp(Deleting, AuxiliaryInformation):
    """Keep the start of every series from the statistics. The argument is that of `vr.warm_up`."""

    _SETTING, _RECORDED = SERIES, "SA"

    def arguments(self, experiment: Experiment) -> Arguments:
        return self._deleted(experiment)


@frozen
class WholeCycles(AuxiliaryInformation):
    """Give the statistics whole cycles only. The arguments are as in `vr.regenerative`."""

    _SETTING, _RECORDED = SERIES, "SA"

    output: str = field(converter=require.name)
    state: float = field(default=0, converter=checked_state)

    def arguments(self, experiment: Experiment) -> Arguments:
        return experiment.arguments.cycles(self.output, self.state)

    def describe(self) -> str:
        return f"whole cycles from {self.output} = {self.state:g}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, sketches.cycles(self.output, self.state))


@frozen
class Batch(EquivalentInformation):
    """Compute the error from equal stretches of each run's series, which become the units."""

    _SETTING, _RECORDED = SERIES, "SA"

    batches: int = field(default=20, converter=require.batches)

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.batch(self.batches)

    def describe(self) -> str:
        return f"the error from {self.batches} batches in each run"


@frozen
class BatchCycles(Batch):
    """The second step of `vr.regenerative`, which checkpoints count as one with its first."""

    _RECORDED = ""
