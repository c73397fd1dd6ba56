"""SA, sample allocation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.declared.precision import Precision, as_size
from vrtkit.experiments.editing.plan import Plan
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.classes import SampleAllocation
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import Notation, formula, listed
from vrtkit.taxonomy.sketch import (
    SERIES,
    Sketch,
    batches,
    count,
    cycles,
    precision,
    shares,
)
from vrtkit.transforms.steps.inputs import in_words
from vrtkit.transforms.steps.levels.steps import Allot, RandomLevels
from vrtkit.transforms.steps.neyman import neyman_shares
from vrtkit.transforms.steps.rare.splits import Split
from vrtkit.transforms.steps.steady import Deleting, checked_state

__all__ = ["Allot", "Batch", "RandomLevels", "Regenerate", "Resize", "Split", "Stratify", "WarmUp"]


@frozen
class Resize(SampleAllocation):
    """Run another number of replications, or to a Precision."""

    size: int | Precision

    def plan(self, experiment: Experiment) -> Plan:
        return experiment.plan.resize(self.size)

    def describe(self) -> str:
        return str(self._line)

    @property
    def _line(self) -> Notation:
        size = as_size(self.size)
        return count(size) if isinstance(size, int) else precision(size.abs_tol, size.rel_tol)

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, self._line)


def _allocation(value: Any) -> str | tuple[float, ...]:
    if isinstance(value, str):
        return require.choice(value, "allocation", ("proportional", "neyman"))
    require.proportions(found := require.numbers(value, "allocation"), "allocation")
    return found


@frozen
class Stratify(SampleAllocation):
    """Fix how many replications fall in each stratum. Those numbered in `skip` get none.

    The other arguments are those of `vr.stratified`.
    """

    inputs: tuple[str, ...] = field(converter=require.names, alias="input")
    strata: int | None = field(default=None, converter=require.strata)
    boundaries: tuple[float, ...] | None = field(
        default=None, kw_only=True, converter=require.boundaries
    )
    allocation: str | Sequence[float] = field(
        default="proportional", kw_only=True, converter=_allocation
    )
    statistic: str | None = field(default=None, kw_only=True)
    skip: tuple[int, ...] = field(default=(), kw_only=True, converter=require.skipped)

    def __attrs_post_init__(self) -> None:
        require.partition(self.strata, self.boundaries)
        if self.statistic is not None and self.allocation != "neyman":
            raise DefinitionError('statistic= says what allocation="neyman" is best for.')
        if self.skip and (self.boundaries is None or len(self.inputs) > 1):
            raise DefinitionError("Strata of known mean take a single input, and its boundaries=.")

    def plan(self, experiment: Experiment) -> Plan:
        plan, given = experiment.plan, None if isinstance(self.allocation, str) else self.allocation
        strata = self.strata or (len(given) if given and not self.boundaries else None)
        for name in self.inputs:
            plan = plan.stratify(
                name, given, strata=strata, boundaries=self.boundaries, skip=self.skip
            )
        if self.statistic is not None:
            experiment.statistics.terms(self.statistic)
        return plan.allocate("neyman") if self.allocation == "neyman" else plan

    def tune(self, experiment: Experiment, pilot: Pilot) -> Plan | None:
        if self.allocation != "neyman" or experiment.plan.shares is not None:
            return None
        found = neyman_shares(experiment, self.statistic, pilot)
        return None if found is None else experiment.plan.allocate(found)

    def describe(self) -> str:
        return f"fixed n_j in each stratum of {in_words(self.inputs)}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        share = shares(self.allocation if isinstance(self.allocation, str) else "")
        return sketch.saying(
            self.kind, formula("{} in stratum $j$ of {}", share, listed(self.inputs))
        )


@frozen
class WarmUp(Deleting, SampleAllocation):
    """As `vr.ai.WarmUp`, which has the right class. This one stays for older programs."""

    _SETTING = SERIES

    def plan(self, experiment: Experiment) -> Plan:
        return self._deleted(experiment)


@frozen
class Batch(SampleAllocation):
    """As `vr.ei.Batch`, which has the right class. This one stays for older programs."""

    _SETTING = SERIES

    batches: int = field(default=20, converter=require.batches)

    def plan(self, experiment: Experiment) -> Plan:
        return experiment.plan.batch(self.batches)

    def describe(self) -> str:
        return f"{self.batches} batches in each run"


@frozen
class Regenerate(SampleAllocation):
    """As `vr.regenerative`, whose steps have the right classes. This stays for older programs."""

    _SETTING = SERIES

    output: str = field(converter=require.name)
    state: float = field(default=0, converter=checked_state)
    batches: int = field(default=32, kw_only=True, converter=require.batches)

    def plan(self, experiment: Experiment) -> Plan:
        return experiment.plan.batch(self.batches, output=self.output, state=self.state)

    def describe(self) -> str:
        return f"cycles from {self.output} = {self.state:g}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, cycles(self.output, self.state), batches(self.batches))
