"""DR, distribution replacement. Each step starts from the crude law, so the last one decides."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.editing import names
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.marginals import Input, naming
from vrtkit.experiments.laws import tilting
from vrtkit.experiments.laws.joint import Mixed
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.classes import DistributionReplacement
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import formula
from vrtkit.taxonomy.sketch import Sketch, among
from vrtkit.transforms.steps.cross_entropy import climb, proposals

__all__ = ["FitByCrossEntropy", "Replace", "Tilt"]


@frozen
class Replace(DistributionReplacement):
    """Give the named inputs other distributions.

    With `defensive`, that share of the draws still comes from the crude law, so no input's
    likelihood ratio exceeds 1 / defensive.
    """

    distributions: FrozenMap[str, Any] = field(converter=names.by_name)
    defensive: float | None = field(default=None, kw_only=True, converter=require.defensive)

    def inputs(self, experiment: Experiment) -> Mapping[str, Input]:
        found = names.replaced(experiment, self.distributions)
        return _defended(experiment, found, self.defensive)

    def describe(self) -> str:
        return f"{names.listed(self.distributions)} ~ F′"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = among(formula("a new density $f′$"), self.distributions)
        return evolve(sketch, replaced=True).saying(self.kind, line)


@frozen
class Tilt(DistributionReplacement):
    """Multiply the inputs' density by exp(tilt · x), or tilt it to give their sum a `mean`."""

    names: tuple[str, ...] = field(converter=require.names, alias="inputs")
    tilt: float | None = field(default=None, kw_only=True)
    mean: float | None = field(default=None, kw_only=True)
    defensive: float | None = field(default=None, kw_only=True, converter=require.defensive)

    def __attrs_post_init__(self) -> None:
        if (self.tilt is None) == (self.mean is None):
            raise DefinitionError("Tilting takes either tilt= or mean=, and not both.")
        require.number(self.mean if self.tilt is None else self.tilt, "The tilt or mean")

    def inputs(self, experiment: Experiment) -> Mapping[str, Input]:
        crude, system = experiment._crude.inputs, experiment.outputs._system_of
        found: dict[str, Input] = {}
        for _, group in groupby(sorted(names.inputs(experiment, self.names), key=system), system):
            laws = {name: crude[name]._joint for name in group}
            tilt = self.tilt or 0.0
            if self.mean is not None:
                with naming(" + ".join(laws)):
                    tilt = tilting.tilt_for_mean(list(laws.values()), self.mean)
            for name, law in laws.items():
                with naming(name):
                    found[name] = crude[name]._with(tilting.tilted(*law, tilt))
        return _defended(experiment, found, self.defensive)

    def describe(self) -> str:
        how = f"t = {self.tilt:g}" if self.mean is None else f"mean {self.mean:g}"
        return f"{names.listed(self.names)} ~ exp(t·x)·f(x) / M(t), {how}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = among(formula("$f′(x) = e^{tx} f(x)/M(t)$"), self.names)
        return evolve(sketch, replaced=True).saying(self.kind, line)


@frozen
class FitByCrossEntropy(DistributionReplacement):
    """Fit proposals for one statistic from pilot runs, as the run starts."""

    statistic: str | None = None
    names: tuple[str, ...] | None = field(
        default=None, kw_only=True, converter=require.optional_names, alias="inputs"
    )
    defensive: float | None = field(default=None, kw_only=True, converter=require.defensive)

    @property
    def _mark(self) -> str:
        return "to be fitted" + (f" for {self.statistic}" if self.statistic else "")

    def inputs(self, experiment: Experiment) -> Mapping[str, Input]:
        experiment.statistics._chosen(self.statistic)
        crude = experiment._crude.inputs
        chosen = names.inputs(experiment, self.names)
        fit = [name for name in chosen if proposals.can_fit(crude[name])]
        if not fit or (self.names and len(fit) < len(chosen)):
            name = next(name for name in chosen if name not in fit)
            raise DefinitionError(
                f"No proposal can be fitted for {name!r}. That takes a law that can be tilted, or "
                "a continuous one with a cdf and a pdf. Give a proposal to vr.importance_sampling."
            )
        return {name: crude[name]._with(crude[name]._law, self._mark) for name in fit}

    def tune(self, experiment: Experiment, pilot: Pilot) -> Mapping[str, Input] | None:
        # A later DR step has cleared the mark from any input that it replaced.
        chosen = names.inputs(experiment, self.names)
        marked = [name for name in chosen if experiment.inputs[name]._provisional == self._mark]
        if not marked:
            return None
        statistic = experiment.statistics._chosen(self.statistic)
        terms = experiment.statistics._ways(statistic)[0].terms
        found = climb.fit(experiment, terms, marked, pilot)
        return _defended(experiment, found, self.defensive)

    def describe(self) -> str:
        return f"{names.listed(self.names)} ~ F′, fitted by cross-entropy"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = among(formula("$f′$ fitted by cross-entropy"), self.names)
        return evolve(sketch, replaced=True).saying(self.kind, line)


def _defended(
    experiment: Experiment, found: Mapping[str, Input], share: float | None
) -> Mapping[str, Input]:
    if share is None:
        return found
    crude = experiment._crude.inputs
    return {
        name: crude[name]._with(Mixed((given._law, crude[name]._law), (1 - share, share)))
        for name, given in found.items()
    }
