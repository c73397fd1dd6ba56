"""EI, equivalent information. Each step edits one part of the statistics' normal form."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.text import function_name
from vrtkit.experiments.declared.statistics import FITS, FORMS, Probability, event_of
from vrtkit.experiments.editing.statistics import Statistics, check_control, check_relations
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.classes import EquivalentInformation
from vrtkit.taxonomy.errors import DefinitionError, unknown_name
from vrtkit.taxonomy.notation import formula
from vrtkit.taxonomy.sketch import CONTROL, OF_UNIFORMS, Sketch
from vrtkit.transforms.steps import controls
from vrtkit.transforms.steps.conditions.steps import WeightGiven
from vrtkit.transforms.steps.controls import Key
from vrtkit.transforms.steps.levels.steps import Combine
from vrtkit.transforms.steps.probing import fits
from vrtkit.transforms.steps.probing.landscape import terms_of
from vrtkit.transforms.steps.rare.proposing import ControlByEcho
from vrtkit.transforms.steps.rare.splits import WeightBranches
from vrtkit.transforms.steps.steady import Batch

__all__ = [
    "AverageLines",
    "Batch",
    "Combine",
    "Condition",
    "Control",
    "ControlByEcho",
    "ControlBySurrogates",
    "Indirect",
    "OverUnits",
    "Poststratify",
    "Rescale",
    "Reweight",
    "Weight",
    "WeightBranches",
    "WeightGiven",
    "WeightStrata",
]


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
    form: str = _choice("form", FORMS)
    fit: str = _choice("fit", FITS)

    def __attrs_post_init__(self) -> None:
        for key in self.coefficients.keys() - self.means.keys():
            raise unknown_name("control", controls.label(key), map(controls.label, self.means))
        check_control(self.form, self.fit, given=bool(self.coefficients))

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics = experiment.statistics
        for key, mean in self.means.items():
            statistics = statistics.control(
                key, mean, coefficient=self.coefficients.get(key), form=self.form, fit=self.fit
            )
        return statistics

    def describe(self) -> str:
        return {
            "linear": "Z = mean(Y) − b·(mean(C) − E[C])",
            "ratio": "Z = mean(Y) · E[C] / mean(C)",
            "logit": "logit Z = logit mean(Y) − b·(mean(C) − E[C])",
        }[self.form]

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, controls=(*sketch.controls, self.form))


@frozen
class WeightStrata(EquivalentInformation):
    """Weight each stratum's mean by its probability. `stratum_means` has those that are skipped."""

    stratum_means: FrozenMap[int, float | FrozenMap[str, float]] = field(
        default=None, kw_only=True, converter=require.stratum_means
    )

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.weight_strata(self.stratum_means)

    def describe(self) -> str:
        return "Z = Σ p_j · mean(Y in stratum j)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, fixed=True)


@frozen
class Poststratify(EquivalentInformation):
    """Weight by strata found after the run. The arguments are those of `vr.poststratified`."""

    name: str = field(converter=require.name, alias="input")
    strata: int | None = field(default=None, converter=require.strata)
    boundaries: tuple[float, ...] | None = field(
        default=None, kw_only=True, converter=require.boundaries
    )
    probabilities: tuple[float, ...] | None = field(
        default=None, kw_only=True, converter=require.probabilities
    )

    def __attrs_post_init__(self) -> None:
        require.partition(self.strata, self.boundaries, self.probabilities)

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.poststratify(
            self.name, self.strata, boundaries=self.boundaries, probabilities=self.probabilities
        )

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
        require.signature(self.given, "given")

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.condition(self.output, self.given)

    def describe(self) -> str:
        return f"Z = mean(E[{self.subject} | {self.condition}])"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, given=formula("$V_i$"))

    @property
    def subject(self) -> str:
        output = self.output
        return output if isinstance(output, str) else event_of(output).describe()

    @property
    def condition(self) -> str:
        return ", ".join(
            p.name for p in require.signature(self.given, "given") if p.default is p.empty
        )


def _with_outputs(
    experiment: Experiment, statistics: tuple[str, ...] | None, name: Callable[[Term], str], by: str
) -> list[tuple[Term, str]]:
    """The terms for which the EA step `by` has added an output of such a name."""
    named = [(term, name(term)) for term in terms_of(experiment, statistics).values()]
    found = [pair for pair in named if pair[1] in experiment.outputs.names]
    if not found:
        raise DefinitionError(f"No term has such an output. Put vr.ea.{by} first.")
    return found


@frozen
class AverageLines(EquivalentInformation):
    """Average the integrals from `vr.ea.IntegrateLines`, in the place of their terms."""

    statistic: tuple[str, ...] | None = field(default=None, converter=require.optional_names)

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics = experiment.statistics
        for pair in _with_outputs(experiment, self.statistic, fits.line_name, "IntegrateLines"):
            statistics = statistics.substitute(*pair)
        return statistics

    def describe(self) -> str:
        return "Z = mean(L)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, instead=formula("$L_i$"))


@frozen
class ControlBySurrogates(EquivalentInformation):
    """Take the polynomials from `vr.ea.Surrogate` as controls of mean 0."""

    statistic: tuple[str, ...] | None = field(default=None, converter=require.optional_names)

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics = experiment.statistics
        for _, name in _with_outputs(experiment, self.statistic, fits.surrogate_name, "Surrogate"):
            statistics = statistics.control(name, 0)
        return statistics

    def describe(self) -> str:
        return "Z = mean(Y) − b·mean(C)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, controls=(*sketch.controls, OF_UNIFORMS))


def _functions(given: Any) -> tuple[Callable[..., float], ...]:
    return tuple(given) if isinstance(given, list | tuple) else (given,)


@frozen
class Indirect(EquivalentInformation):
    """Estimate a statistic from others. The arguments are those of `vr.indirect_estimation`."""

    statistic: str = field(converter=require.name)
    via: tuple[Callable[..., float], ...] = field(converter=_functions)
    weighted: bool = field(default=False, kw_only=True, converter=bool)

    def __attrs_post_init__(self) -> None:
        check_relations(self.via, self.weighted)

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.relate(self.statistic, *self.via, weighted=self.weighted)

    def describe(self) -> str:
        return f"Z = {'best mix of Z and ' * self.weighted}φ({self.through})"

    def _sketch(self, sketch: Sketch) -> Sketch:
        through = formula("best mix of $Z$ and " * self.weighted + "$φ({})$", self.through)
        return evolve(sketch, edited=True, through=through)

    @property
    def through(self) -> str:
        return ", ".join(
            dict.fromkeys(name for f in self.via for name in require.named_by(f, "via"))
        )


@frozen
class Weight(EquivalentInformation):
    """Weight by every likelihood ratio there is; if `self_normalised`, over the mean weight."""

    self_normalised: bool = field(default=False, kw_only=True, converter=bool)

    def statistics(self, experiment: Experiment) -> Statistics:
        statistics = experiment.statistics
        for name, log_ratio in _ratios(experiment, None).items():
            statistics = statistics.weight(name, log_ratio)
        return statistics.normalise() if self.self_normalised else statistics

    def describe(self) -> str:
        return "Z = mean(Y·W)" + " / mean(W)" * self.self_normalised

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, weighted=True, normalised=self.self_normalised)


@frozen
class OverUnits(EquivalentInformation):
    """Report a function of the units' own estimates, such as their median, for their mean."""

    function: Callable[..., float]

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.over_units(self.function)

    def describe(self) -> str:
        return f"Z = {function_name(self.function) or 'φ'} of the units' estimates"


@frozen
class Rescale(EquivalentInformation):
    """Multiply the means by an input's likelihood ratio, where that is one known `factor`.

    After the input's law has been truncated to a region, it is the region's crude probability. The
    outputs must be 0 outside the region, which no run can check.
    """

    input: str = field(converter=require.name)
    factor: float

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.rescale(self.input, self.factor)

    def describe(self) -> str:
        return "Z = p · mean(Y), for the known p = f / f′"


@frozen
class Reweight(EquivalentInformation):
    """Add each statistic again, as "name | scenario", weighted by that scenario's ratios."""

    scenario: str = field(converter=require.name)

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.reweight(self.scenario, _ratios(experiment, self.scenario))

    def describe(self) -> str:
        return f"also Z in {self.scenario} = mean(Y·W)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = formula("$Z_{{}} = (1/n) Σ_i Y_i W_i({})$", self.scenario, self.scenario)
        return sketch.saying(self.kind, line)


def _ratios(experiment: Experiment, scenario: str | None) -> dict[str, str]:
    found = experiment.outputs.ratios(scenario)
    if not found:
        step = "LikelihoodRatio" if scenario is None else "ScenarioRatio"
        raise DefinitionError(f"There is no ratio to weight by. Put vr.ea.{step} first.")
    return found
