"""SA, sample allocation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.definitions import allocation, window
from vrtkit.experiments.editing import names, partition
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.allocation import Plan, Precision, Steady
from vrtkit.experiments.facets.strata import Axis, Cuts
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.classes import SampleAllocation
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import formula, listed
from vrtkit.taxonomy.sketch import SERIES, Sketch
from vrtkit.transforms.steps.mser import mser_share
from vrtkit.transforms.steps.neyman import neyman_shares

__all__ = ["Batch", "Regenerate", "Resize", "Stratify", "WarmUp"]

_NEYMAN = "Neyman allocation"
_MOST_BATCHES = 10_000


@frozen
class Resize(SampleAllocation):
    """Run another number of replications, or to a Precision."""

    size: int | Precision

    def plan(self, experiment: Experiment) -> Plan:
        return experiment.plan.resize(self.size)

    def describe(self) -> str:
        return str(next(allocation(Plan(self.size))))

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, *allocation(Plan(self.size)))


def _allocation(value: Any) -> str | tuple[float, ...]:
    if isinstance(value, str):
        return require.choice(value, "allocation", ("proportional", "neyman"))
    return require.proportions(value, "allocation")


def _skipped(values: Any) -> tuple[int, ...]:
    return tuple(require.whole(index, "A stratum's number", least=0) for index in values)


@frozen
class Stratify(SampleAllocation):
    """Fix how many replications fall in each stratum. Those numbered in `skip` get none.

    The other arguments are those of `vr.stratified`.
    """

    inputs: tuple[str, ...] = field(converter=require.names, alias="input")
    strata: int | None = field(default=None, converter=partition.count)
    boundaries: tuple[float, ...] | None = field(
        default=None, kw_only=True, converter=partition.boundaries
    )
    allocation: str | Sequence[float] = field(
        default="proportional", kw_only=True, converter=_allocation
    )
    statistic: str | None = field(default=None, kw_only=True)
    skip: tuple[int, ...] = field(default=(), kw_only=True, converter=_skipped)

    def __attrs_post_init__(self) -> None:
        partition.check(self.strata, self.boundaries)
        if self.statistic is not None and self.allocation != "neyman":
            raise DefinitionError('statistic= says what allocation="neyman" is best for.')
        if self.skip and (self.boundaries is None or len(self.inputs) > 1):
            raise DefinitionError("Strata of known mean take a single input, and its boundaries=.")

    def plan(self, experiment: Experiment) -> Plan:
        plan = experiment.plan
        for name in self.inputs:
            places = names.places(experiment, name)
            if self.skip and len(places) > 1:
                raise DefinitionError(
                    f"{name!r} is in several systems, and a stratum's mean can be known of only "
                    f"one at a time. Name the one you mean, as in {places[0][0]!r}."
                )
            cuts = partition.cuts(experiment, places[0], self._count, self.boundaries)
            axis = Axis(places, cuts, self._shares(name, cuts))
            if self.skip:
                given = experiment.inputs[places[0][0]]
                axis = evolve(axis, cut_under=given, boundaries=self.boundaries)
            plan = plan._with(axis)
        if self.statistic is not None:
            experiment.statistics._chosen(self.statistic)
        return evolve(plan, provisional=_NEYMAN) if self.allocation == "neyman" else plan

    @property
    def _count(self) -> int | None:
        return self.strata or (None if isinstance(self.allocation, str) else len(self.allocation))

    def _shares(self, name: str, cuts: Cuts) -> tuple[float, ...] | None:
        if self.skip and (max(self.skip) >= len(cuts) or len(set(self.skip)) == len(cuts)):
            raise DefinitionError(
                f"The strata of {name!r} are numbered 0 to {len(cuts) - 1}, and at least one must "
                "be sampled."
            )
        shares = cuts.probabilities.copy()
        shares[list(self.skip)] = 0
        if isinstance(self.allocation, str):
            return tuple(shares) if self.skip else None
        if len(self.allocation) != np.count_nonzero(shares):
            raise DefinitionError(
                f"allocation has {len(self.allocation)} shares, but {name!r} has "
                f"{np.count_nonzero(shares)} strata to sample."
            )
        shares[shares > 0] = self.allocation
        return tuple(shares)

    def tune(self, experiment: Experiment, pilot: Pilot) -> Plan | None:
        if self.allocation != "neyman" or experiment.plan._fitted is not None:
            return None
        return evolve(experiment.plan, fitted=neyman_shares(experiment, self.statistic, pilot))

    def describe(self) -> str:
        return f"fixed n_j in each stratum of {names.listed(self.inputs)}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        shares = {"proportional": "$n_j = n p_j$", "neyman": "$n_j ∝ p_j σ_j$"}
        share = formula(shares.get(str(self.allocation), "given $n_j$"))
        return sketch.saying(
            self.kind, formula("{} in stratum $j$ of {}", share, listed(self.inputs))
        )


def _length(value: Any) -> float | str:
    if isinstance(value, str):
        return require.choice(value, "A warm-up that is not a number", ("mser",))
    if require.number(value, "The warm-up") < 0:
        raise DefinitionError(f"The warm-up must not be negative, as {value!r} is.")
    return float(value)


def _batches(value: Any) -> int:
    if require.whole(value, "batches", least=2) > _MOST_BATCHES:
        raise DefinitionError(f"{value:,} batches are past the limit of {_MOST_BATCHES:,}.")
    return int(value)


def _state(value: Any) -> float:
    return require.number(value, "state")


def _steady(experiment: Experiment, **changes: Any) -> Plan:
    return evolve(experiment.plan, steady=evolve(experiment.plan._steady, **changes))


@frozen
class WarmUp(SampleAllocation):
    """Delete the start of every series. The argument is that of `vr.warm_up`."""

    _SETTING = SERIES

    length: float | str = field(default="mser", converter=_length)

    def plan(self, experiment: Experiment) -> Plan:
        if self.length == "mser":
            return _steady(experiment, fitted=True)
        return _steady(experiment, warm_up=self.length)

    def tune(self, experiment: Experiment, pilot: Pilot) -> Plan | None:
        if self.length != "mser":
            return None
        return _steady(experiment, warm_share=mser_share(experiment, pilot))

    def describe(self) -> str:
        return "the start of each run deleted"

    def _sketch(self, sketch: Sketch) -> Sketch:
        fitted = isinstance(self.length, str)
        steady = Steady(fitted=True) if fitted else Steady(warm_up=float(self.length))
        return sketch.saying(self.kind, *window(steady))


@frozen
class Batch(SampleAllocation):
    """Cut each replication's series into stretches of equal length, which become the units."""

    _SETTING = SERIES

    batches: int = field(default=20, converter=_batches)

    def plan(self, experiment: Experiment) -> Plan:
        return _steady(experiment, batches=self.batches)

    def describe(self) -> str:
        return f"{self.batches} batches in each run"


@frozen
class Regenerate(SampleAllocation):
    """Keep whole cycles only, and cut between them. The arguments are as in `vr.regenerative`."""

    _SETTING = SERIES

    output: str = field(converter=require.name)
    state: float = field(default=0, converter=_state)
    batches: int = field(default=32, kw_only=True, converter=_batches)

    def plan(self, experiment: Experiment) -> Plan:
        cycles = experiment.outputs._local(self.output), self.state
        return _steady(experiment, cycles=cycles, batches=self.batches)

    def describe(self) -> str:
        return f"cycles from {self.output} = {self.state:g}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        steady = Steady(batches=self.batches, cycles=(self.output, self.state))
        return sketch.saying(self.kind, *window(steady))
