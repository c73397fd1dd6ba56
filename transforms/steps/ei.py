"""EI, equivalent information. Each step edits one part of the statistics' normal form."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.editing import controls, names, partition
from vrtkit.experiments.editing.asked import Probability, named_by
from vrtkit.experiments.editing.controls import Key
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets import normal_form
from vrtkit.experiments.facets.functions import signature
from vrtkit.experiments.facets.model import qualified
from vrtkit.experiments.facets.normal_form import InputCells, Known, OutputCells, Statistics
from vrtkit.experiments.facets.stages import ratio_name
from vrtkit.experiments.facets.terms import Average, Estimand
from vrtkit.taxonomy.classes import EquivalentInformation
from vrtkit.taxonomy.errors import DefinitionError, unknown_name
from vrtkit.taxonomy.notation import formula
from vrtkit.taxonomy.sketch import CONTROL, Sketch

__all__ = ["Condition", "Control", "Indirect", "Poststratify", "Reweight", "Weight", "WeightStrata"]


def _choice(name: str, options: tuple[str, ...]) -> Any:
    check = partial(require.choice, what=name, options=options)
    return field(default=options[0], kw_only=True, converter=check)


@frozen
class Control(EquivalentInformation):
    """Adjust the means by controls. The arguments are those of `vr.control_variates`."""

    _SETTING = CONTROL

    means: FrozenMap[Key, float | None] = field(converter=controls.means)
    coefficients: FrozenMap[Key, float] = field(
        default=None, kw_only=True, converter=controls.coefficients
    )
    form: str = _choice("form", normal_form.FORMS)
    fit: str = _choice("fit", normal_form.FITS)

    def __attrs_post_init__(self) -> None:
        for key in self.coefficients.keys() - self.means.keys():
            raise unknown_name("control", controls.label(key), map(controls.label, self.means))
        if self.coefficients and self.form != "linear":
            raise DefinitionError(f"The {self.form} form takes no given coefficients.")
        if self.fit != "regression" and self.form == "ratio":
            raise DefinitionError("The ratio form has no coefficient to fit, so it takes no fit=.")

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics = experiment.statistics
        for key, stated in self.means.items():
            for variables, mean in controls.resolve(experiment, key, stated):
                control = normal_form.Control(
                    variables, mean, self.coefficients.get(key), self.form
                )
                if self.form == "ratio" and mean == 0:
                    raise DefinitionError(
                        f"The ratio form divides by the sample mean of {control.name!r}, whose "
                        "mean is 0. Use the linear form."
                    )
                statistics = statistics._control(control)
        return statistics if self.fit == "regression" else evolve(statistics, fit=self.fit)

    def describe(self) -> str:
        return {
            "linear": "Z = mean(Y) − b·(mean(C) − E[C])",
            "ratio": "Z = mean(Y) · E[C] / mean(C)",
            "logit": "logit Z = logit mean(Y) − b·(mean(C) − E[C])",
        }[self.form]

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, controls=(*sketch.controls, self.form))


def _stratum_means(given: Any) -> FrozenMap[int, float | FrozenMap[str, float]]:
    if not isinstance(given, Mapping | None):
        raise DefinitionError("stratum_means must be a mapping from strata's numbers to means.")

    def checked(mean: Any) -> float | FrozenMap[str, float]:
        if isinstance(mean, Mapping):
            return FrozenMap((name, require.number(m, "A mean")) for name, m in mean.items())
        return require.number(mean, "A stratum's mean")

    pairs = (given or {}).items()
    return FrozenMap((require.whole(j, "A stratum's number", 0), checked(m)) for j, m in pairs)


@frozen
class WeightStrata(EquivalentInformation):
    """Weight each stratum's mean by its probability. `stratum_means` has those that are skipped."""

    stratum_means: FrozenMap[int, float | FrozenMap[str, float]] = field(
        default=None, kw_only=True, converter=_stratum_means
    )

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics = evolve(experiment.statistics, stratified=True)
        if not self.stratum_means:
            return statistics
        return evolve(statistics, known=self._known(experiment))

    def _known(self, experiment: Experiment) -> Known:
        axis = next((axis for axis in experiment.plan._axes if axis.skipped), None)
        if axis is None or set(axis.skipped) != set(self.stratum_means):
            raise DefinitionError("stratum_means must have just the strata that the plan skips.")
        # A stratum's values are fixed, and its known mean counts at their crude probability.
        crude = partition.cuts(experiment._crude, axis.places[0], None, axis.boundaries)
        estimands, totals = experiment.statistics._estimands, {}
        for name, estimand in estimands.items():
            if not estimand.linear:
                raise DefinitionError(
                    f"{name!r} is not a mean or a probability, so it does not add up over strata. "
                    "Sample every stratum."
                )
            means = {j: self._mean(j, name, len(estimands)) for j in self.stratum_means}
            totals[name] = math.fsum(crude.probabilities[j] * mean for j, mean in means.items())
        return Known(float(crude.probabilities[list(self.stratum_means)].sum()), FrozenMap(totals))

    def _mean(self, stratum: int, name: str, statistics: int) -> float:
        given = self.stratum_means[stratum]
        if isinstance(given, float) and statistics == 1:
            return given
        if isinstance(given, float) or name not in given:
            raise DefinitionError(
                f"Stratum {stratum} needs a mean for each statistic, by name; {name!r} has none."
            )
        return given[name]

    def describe(self) -> str:
        return "Z = Σ p_j · mean(Y in stratum j)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, fixed=True)


def _probabilities(values: Any) -> tuple[float, ...] | None:
    if values is None:
        return None
    total = math.fsum(found := require.numbers(values, "probabilities"))
    if abs(total - 1) > 1e-6:
        raise DefinitionError(f"probabilities must add up to 1, not to {total:g}.")
    return require.proportions(found, "probabilities")


@frozen
class Poststratify(EquivalentInformation):
    """Weight by strata found after the run. The arguments are those of `vr.poststratified`."""

    name: str = field(converter=require.name, alias="input")
    strata: int | None = field(default=None, converter=partition.count)
    boundaries: tuple[float, ...] | None = field(
        default=None, kw_only=True, converter=partition.boundaries
    )
    probabilities: tuple[float, ...] | None = field(
        default=None, kw_only=True, converter=_probabilities
    )

    def __attrs_post_init__(self) -> None:
        partition.check(self.strata, self.boundaries)
        if self.probabilities and len(self.probabilities) != len(self.boundaries or ()) + 1:
            raise DefinitionError("It takes k boundaries to go with k + 1 probabilities.")

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics, outputs = experiment.statistics, experiment.outputs
        if self.probabilities:
            name = outputs._only(self.name, (*outputs.names, *experiment.inputs), "output or input")
            cells = OutputCells(name, self.boundaries or (), self.probabilities)
            return statistics._poststratify(cells)
        if self.name in outputs.names and self.name not in experiment.inputs:
            raise DefinitionError(
                f"{self.name!r} is an output, so its law is not in F. Give boundaries= and the "
                "strata's known probabilities=."
            )
        for place in names.places(experiment, self.name):
            cuts = partition.cuts(experiment, place, self.strata, self.boundaries)
            statistics = statistics._poststratify(InputCells(place, cuts))
        return statistics

    def describe(self) -> str:
        return f"Z = Σ p_j · mean(Y where {self.name} fell in stratum j)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, found=True)


@frozen
class Condition(EquivalentInformation):
    """Average a conditional expectation. The arguments are as in `vr.conditional_expectation`."""

    output: str | Probability
    given: Callable[..., Any]

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.output, Probability):
            require.name(self.output)
        signature(self.given, "given")

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics._condition(self._term(experiment), self.given)

    def _term(self, experiment: Experiment) -> Average:
        outputs, estimands = experiment.outputs, experiment.statistics._estimands
        pool = (*outputs.names, *experiment.inputs)
        if isinstance(self.output, Probability):
            event = self.output._event
            return Average(event=evolve(event, output=outputs._only(event.output, pool, "output")))
        if self.output not in pool and self.output in estimands:
            term, *others = estimands[self.output].terms
            if isinstance(term, Average) and not others:
                return term
        return Average(outputs._only(self.output, pool, "output"))

    def describe(self) -> str:
        return f"Z = mean(E[{self._subject} | {self._condition}])"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, given=formula("$V_i$"))

    @property
    def _subject(self) -> str:
        output = self.output
        return output if isinstance(output, str) else output._event.describe()

    @property
    def _condition(self) -> str:
        return ", ".join(p.name for p in signature(self.given, "given") if p.default is p.empty)


def _functions(given: Any) -> tuple[Callable[..., float], ...]:
    found = tuple(given) if isinstance(given, list | tuple) and given else (given,)
    for function in found:
        named_by(function, "via")
    return found


@frozen
class Indirect(EquivalentInformation):
    """Estimate a statistic from others. The arguments are those of `vr.indirect_estimation`."""

    statistic: str = field(converter=require.name)
    via: tuple[Callable[..., float], ...] = field(converter=_functions)
    weighted: bool = field(default=False, kw_only=True, converter=bool)

    def __attrs_post_init__(self) -> None:
        if len(self.via) > 1 and not self.weighted:
            raise DefinitionError("Several relations can only be combined: pass weighted=True.")

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics, name = experiment.statistics, self.statistic
        if name in statistics._contrasts:
            raise DefinitionError(
                f"{name!r} is a difference, and a relation that holds in one system may not hold "
                f"in another. Name the one you mean: {statistics._contrasts[name]}."
            )
        known = {*statistics.names, *statistics._sides} - set(statistics._contrasts)
        if name not in known:
            raise unknown_name("statistic", name, sorted(known))
        system = experiment.outputs._system_of(name)

        def part(parameter: str) -> Estimand:
            own = qualified(system, parameter)
            return statistics._ways(own)[0] if own in known else Estimand((Average(own),))

        ways = tuple(Estimand.of(f, list(map(part, named_by(f, "via")))) for f in self.via)
        ways = statistics._ways(name) + ways if self.weighted else ways
        return evolve(statistics, indirect=statistics._indirect | {name: ways})

    def describe(self) -> str:
        return f"Z = {'best mix of Z and ' * self.weighted}φ({self._through})"

    def _sketch(self, sketch: Sketch) -> Sketch:
        through = formula("best mix of $Z$ and " * self.weighted + "$φ({})$", self._through)
        return evolve(sketch, edited=True, through=through)

    @property
    def _through(self) -> str:
        return ", ".join(dict.fromkeys(name for f in self.via for name in named_by(f, "via")))


@frozen
class Weight(EquivalentInformation):
    """Weight by every likelihood ratio there is; if `self_normalised`, over the mean weight."""

    self_normalised: bool = field(default=False, kw_only=True, converter=bool)

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics = experiment.statistics
        for name in _with_ratios(experiment, None):
            statistics = statistics.weight(name, ratio_name(name))
        return evolve(statistics, normalised=True) if self.self_normalised else statistics

    def describe(self) -> str:
        return "Z = mean(Y·W)" + " / mean(W)" * self.self_normalised

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, weighted=True, normalised=self.self_normalised)


@frozen
class Reweight(EquivalentInformation):
    """Add each statistic again, as "name | scenario", weighted by that scenario's ratios."""

    scenario: str = field(converter=require.name)

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics, scenario = experiment.statistics, self.scenario
        weights = {
            (scenario, x): ratio_name(x, scenario) for x in _with_ratios(experiment, scenario)
        }
        added = {
            f"{name} | {scenario}": estimand.under(scenario)
            for name, estimand in statistics._estimands.items()
            if estimand.terms[0].scenario is None
        }
        return evolve(
            statistics,
            estimands=statistics._estimands | added,
            weights=statistics._weights | weights,
        )

    def describe(self) -> str:
        return f"also Z in {self.scenario} = mean(Y·W)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = formula("$Z_{{}} = (1/n) Σ_i Y_i W_i({})$", self.scenario, self.scenario)
        return sketch.saying(self.kind, line)


def _with_ratios(experiment: Experiment, scenario: str | None) -> list[str]:
    outputs = experiment.outputs.names
    found = [name for name in experiment.inputs if ratio_name(name, scenario) in outputs]
    if not found:
        step = "LikelihoodRatio" if scenario is None else "ScenarioRatio"
        raise DefinitionError(f"There is no ratio to weight by. Put vr.ea.{step} first.")
    return found
