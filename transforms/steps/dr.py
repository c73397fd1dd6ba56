"""DR, distribution replacement. Each step starts from the crude law, so the last one decides."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.dependent.rescored import Rescored
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.laws import tilting
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.composite.joint import Mixed
from vrtkit.experiments.laws.family import STANDARD_NORMAL
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.classes import DistributionReplacement
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import formula
from vrtkit.taxonomy.sketch import Sketch, among
from vrtkit.transforms.steps.cross_entropy import climb, proposals
from vrtkit.transforms.steps.inputs import in_words, law_of
from vrtkit.transforms.steps.rare.proposing import ShapeProposal

__all__ = ["FitByCrossEntropy", "Replace", "ShapeProposal", "Tilt", "Widen"]

WIDER = 2.0


@frozen
class Replace(DistributionReplacement):
    """Give the named inputs other distributions.

    With `defensive`, that share of the draws still comes from the crude law, so no input's
    likelihood ratio exceeds 1 / defensive.
    """

    distributions: FrozenMap[str, Any] = field(converter=require.distributions)
    defensive: float | None = field(default=None, kw_only=True, converter=require.defensive)

    def inputs(self, experiment: Experiment) -> Mapping[str, Input]:
        found = {}
        for key, distribution in self.distributions.items():
            for name in experiment.find(key):
                with require.naming(name):
                    found[name] = experiment.crude.inputs[name].replaced(distribution)
        if self.defensive is None:
            return found
        return _under(experiment, {n: law_of(x)[0] for n, x in found.items()}, self.defensive)

    def describe(self) -> str:
        return f"{in_words(self.distributions)} ~ F′"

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
        chosen, found = experiment.find(self.names), {}
        for system in experiment.systems.values():
            laws = {n: law_of(experiment.crude.inputs[n]) for n in chosen if n in system.values()}
            tilt = self.tilt or 0.0
            if laws and self.mean is not None:
                with require.naming(" + ".join(laws)):
                    tilt = tilting.tilt_for_mean(list(laws.values()), self.mean)
            for name, law in laws.items():
                with require.naming(name):
                    found[name] = tilting.tilted(*law, tilt)
        return _under(experiment, found, self.defensive)

    def describe(self) -> str:
        how = f"t = {self.tilt:g}" if self.mean is None else f"mean {self.mean:g}"
        return f"{in_words(self.names)} ~ exp(t·x)·f(x) / M(t), {how}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = among(formula("$f′(x) = e^{tx} f(x)/M(t)$"), self.names)
        return evolve(sketch, replaced=True).saying(self.kind, line)


def _factor(value: Any) -> float:
    if require.number(value, "factor") < 1:
        raise DefinitionError(f"factor must be at least 1, not {value!r}.")
    return float(value)


@frozen
class Widen(DistributionReplacement):
    """Make the inputs from normal scores whose standard deviation is `factor`, and not 1."""

    names: tuple[str, ...] | None = field(
        default=None, converter=require.optional_names, alias="inputs"
    )
    factor: float = field(default=WIDER, kw_only=True, converter=_factor)

    def inputs(self, experiment: Experiment) -> Mapping[str, Input]:
        found, scores = {}, evolve(STANDARD_NORMAL, scale=self.factor)
        for name in experiment.find(self.names):
            with require.naming(name):
                found[name] = experiment.crude.inputs[name].rescored(scores)
        return found

    def describe(self) -> str:
        return f"{in_words(self.names)} ~ F′, from scores {self.factor:g} times as wide"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = among(formula("normal scores {} times as wide", f"{self.factor:g}"), self.names)
        return evolve(sketch, replaced=True).saying(self.kind, line)


def _statistics(given: Any) -> str | tuple[str, ...] | None:
    return given if isinstance(given, str | None) else require.names(given)


@frozen
class FitByCrossEntropy(DistributionReplacement):
    """Fit proposals for one statistic, or several, from pilot runs, as the run starts."""

    statistic: str | tuple[str, ...] | None = field(default=None, converter=_statistics)
    names: tuple[str, ...] | None = field(
        default=None, kw_only=True, converter=require.optional_names, alias="inputs"
    )
    defensive: float | None = field(default=None, kw_only=True, converter=require.defensive)

    @property
    def _mark(self) -> str:
        return "to be fitted" + (
            f" for {in_words(require.names(self.statistic))}" if self.statistic else ""
        )

    def inputs(self, experiment: Experiment) -> Mapping[str, Input]:
        self._terms(experiment)
        crude = experiment.crude.inputs
        chosen = experiment.find(self.names)
        fit = [name for name in chosen if proposals.can_fit(crude[name])]
        if not fit or (self.names and len(fit) < len(chosen)):
            name = next(name for name in chosen if name not in fit)
            raise DefinitionError(
                f"No proposal can be fitted for {name!r}. That takes a law that can be tilted, or "
                "a continuous one with a cdf and a pdf. Give a proposal to vr.importance_sampling."
            )
        return {n: crude[n].replaced(crude[n].distribution, pending=self._mark) for n in fit}

    def _terms(self, experiment: Experiment) -> list[Term]:
        several = self.statistic if isinstance(self.statistic, tuple) else [self.statistic]
        return [term for name in several for term in experiment.statistics.terms(name)]

    def tune(self, experiment: Experiment, pilot: Pilot) -> Mapping[str, Input] | None:
        # A later DR step has cleared the mark from any input that it replaced.
        chosen = experiment.find(self.names)
        marked = [name for name in chosen if experiment.inputs[name].pending == self._mark]
        if not marked:
            return None
        crude = {name: experiment.crude.inputs[name] for name in marked}
        found = climb.fit(self._terms(experiment), crude, pilot)
        return _under(experiment, found, self.defensive)

    def describe(self) -> str:
        return f"{in_words(self.names)} ~ F′, fitted by cross-entropy"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = among(formula("$f′$ fitted by cross-entropy"), self.names)
        return evolve(sketch, replaced=True).saying(self.kind, line)


def defended(law: Law, crude: Law, share: float) -> Law:
    if isinstance(law, Rescored):
        return evolve(law, scores=defended(law.scores, STANDARD_NORMAL, share))
    return Mixed((law, crude), (1 - share, share))


def _under(
    experiment: Experiment, laws: Mapping[str, Law], defensive: float | None
) -> Mapping[str, Input]:
    """The crude inputs under these laws, with any `defensive` share left to their own."""
    crude = experiment.crude.inputs
    if defensive is not None:
        laws = {
            name: defended(law, law_of(crude[name])[0], defensive) for name, law in laws.items()
        }
    return {name: crude[name].replaced(law) for name, law in laws.items()}
