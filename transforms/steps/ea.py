"""EA, equivalent allocation."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from attrs import converters, evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap, array_field
from vrtkit.experiments.editing.outputs import Outputs
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.classes import EquivalentAllocation
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import formula
from vrtkit.taxonomy.sketch import Sketch, numbered
from vrtkit.transforms.steps import paths, polynomials
from vrtkit.transforms.steps.conditions.steps import MapOnto
from vrtkit.transforms.steps.inputs import in_words, is_turnable
from vrtkit.transforms.steps.levels.steps import StandIns
from vrtkit.transforms.steps.probing import directions, fits, landscape, profiles, surrogates
from vrtkit.transforms.steps.rare.proposing import EchoSurrogate, SampleLines

__all__ = [
    "BrownianBridge",
    "Centred",
    "Define",
    "EchoSurrogate",
    "IntegrateLines",
    "LearnRotation",
    "LikelihoodRatio",
    "MapOnto",
    "PrincipalComponents",
    "SampleLines",
    "ScenarioRatio",
    "StandIns",
    "Steer",
    "Surrogate",
]

_PENDING, _LEARNED = "directions to be fitted", "fitted directions"
_MOST_PROBED = 2**13  # rows, for one fit


@frozen
class Define(EquivalentAllocation):
    """Add an output, or redefine one. The function's parameters name inputs and outputs."""

    name: str = field(converter=require.name)
    function: Callable[..., Any]
    reads: tuple[str, ...] | None = field(
        default=None, kw_only=True, converter=require.optional_names
    )

    def outputs(self, experiment: Experiment) -> Outputs:
        return experiment.outputs.define(self.name, self.function, reads=self.reads)

    def describe(self) -> str:
        return f"{self.name} = g′(X, Y)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        symbol = numbered("g′", sketch.defined) if sketch.defined else formula("$g′$")
        line = formula("{}$_i = {}(X_i, Y_i)$", self.name, symbol)
        return evolve(sketch, defined=sketch.defined + 1).saying(self.kind, line)


@frozen
class LikelihoodRatio(EquivalentAllocation):
    """Add the log of the crude density over the density sampled, as "log ratio of x".

    By default, every replaced input that has no ratio gets one. `zero_outside` declares that the
    outputs are zero wherever the law sampled does not reach.
    """

    inputs: tuple[str, ...] | None = field(default=None, converter=require.optional_names)
    zero_outside: bool = field(default=False, kw_only=True, converter=bool)

    def outputs(self, experiment: Experiment) -> Outputs:
        outputs, crude = experiment.outputs, experiment.crude.inputs
        for name in experiment.find(self.inputs):
            new = experiment.inputs[name] != crude[name] and name not in outputs.ratios()
            if self.inputs or new:
                outputs = outputs.ratio(name, zero_outside=self.zero_outside)
        return outputs

    def describe(self) -> str:
        return "also W = f(X) / f′(X)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, formula("$W_i = f(X_i)/f′(X_i)$"))


@frozen
class ScenarioRatio(EquivalentAllocation):
    """Add the log of another law's density over the density sampled, for a named scenario."""

    scenario: str = field(converter=require.name)
    distributions: FrozenMap[str, Any] = field(converter=require.distributions)

    def outputs(self, experiment: Experiment) -> Outputs:
        outputs = experiment.outputs
        for name, distribution in self.distributions.items():
            outputs = outputs.ratio(name, distribution, scenario=self.scenario)
        return outputs

    def describe(self) -> str:
        return f"also W = density in {self.scenario} / density sampled"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = formula("$W_i({}) = f_{{}}(X_i)$ / density sampled", self.scenario, self.scenario)
        return sketch.saying(self.kind, line)


@frozen
class PrincipalComponents(EquivalentAllocation):
    """Build a path's increments so that the first uniforms steer its principal components."""

    input: str = field(converter=require.name)

    def outputs(self, experiment: Experiment) -> Outputs:
        return _rotated(experiment, self.input, paths.principal_components, "principal components")

    def describe(self) -> str:
        return f"{self.input} built by principal components"


@frozen
class BrownianBridge(EquivalentAllocation):
    """Build a path's increments so that the first uniforms fix its end, its middle, and so on."""

    input: str = field(converter=require.name)

    def outputs(self, experiment: Experiment) -> Outputs:
        return _rotated(experiment, self.input, paths.brownian_bridge, "a Brownian bridge")

    def describe(self) -> str:
        return f"{self.input} built by a Brownian bridge"


@frozen
class Steer(EquivalentAllocation):
    """Build an array input so that its first uniforms steer the given directions, one in each row.

    They are directions among the input's normal scores, such as the model's gradients there.
    """

    input: str = field(converter=require.name)
    directions: Array = array_field()

    def outputs(self, experiment: Experiment) -> Outputs:
        matrix = partial(paths.led_by, self.directions)
        return _rotated(experiment, self.input, matrix, "given directions")

    def describe(self) -> str:
        return f"{self.input} built along given directions"


@frozen
class Centred(EquivalentAllocation):
    """Add the output Σ w · ((x − E[x])ᵖ less its mean), a control whose mean is 0.

    `weights` maps inputs to a number, or to one for each element. The `power` is 1 or 2.
    """

    name: str = field(converter=require.name)
    weights: FrozenMap[str, Any] = field(converter=polynomials.weights)
    power: int = field(default=1, kw_only=True, converter=polynomials.power)

    def outputs(self, experiment: Experiment) -> Outputs:
        found = {n: w for key, w in self.weights.items() for n in experiment.find(key)}
        function = polynomials.centred(experiment.crude.inputs, found, self.power)
        return experiment.outputs.define(self.name, function, reads=found, vectorized=True)

    def describe(self) -> str:
        return f"{self.name} = Σ w·(X − E[X]){'²' * (self.power == 2)}, centred"


@frozen
class _Fitted(EquivalentAllocation):
    """A step that fits itself to some statistics, by default all, through some inputs."""

    statistic: tuple[str, ...] | None = field(default=None, converter=require.optional_names)
    inputs: tuple[str, ...] | None = field(
        default=None, kw_only=True, converter=require.optional_names
    )


@frozen
class LearnRotation(_Fitted):
    """As `Steer`, along the directions that the model's gradients show as the run starts."""

    def _arrays(self, experiment: Experiment) -> list[str]:
        inputs, named = experiment.inputs, experiment.find(self.inputs)
        terms = landscape.terms_of(experiment, self.statistic).values()
        found = dict.fromkeys(n for term in terms for n in landscape.scored(experiment, term))
        arrays = [n for n in found if n in named and math.prod(inputs[n].shape) > 1]
        if not arrays:
            raise DefinitionError(
                "It turns the elements of an array input that the statistics depend on, and there "
                "is none. Declare like inputs as one, with vr.Input(distribution, size=...)."
            )
        return arrays if self.inputs else [n for n in arrays if is_turnable(inputs[n])] or arrays

    def outputs(self, experiment: Experiment) -> Outputs:
        outputs = experiment.outputs
        for name in self._arrays(experiment):
            outputs = outputs.rotate(name, paths.waves(experiment.inputs[name], 1), label=_PENDING)
        return outputs

    def tune(self, experiment: Experiment, pilot: Pilot) -> Outputs | None:
        outputs, terms = experiment.outputs, landscape.terms_of(experiment, self.statistic)
        # A later step may have given an input another rotation.
        free = [name for name, label in outputs.rotated.items() if label == _PENDING]
        some = [t for t in terms.values() if set(t.inputs) & set(free)][: landscape.MOST_TERMS]
        rows = landscape.allowance(pilot, len(some) or 1, 256, _MOST_PROBED)
        if some and rows < landscape.FEWEST_ROWS:
            pilot.warn("The plan is too small to learn a rotation.")
            return None
        seen = [landscape.Landscape(experiment, term, free, pilot, rows) for term in some]
        for key, found in directions.active(experiment, seen).items():
            for name in (name for name in experiment.find(key) if name in free):
                outputs = outputs.rotate(name, found.T, label=_LEARNED)
        return outputs

    def describe(self) -> str:
        return f"{in_words(self.inputs)} built along the model's gradients"


@frozen
class IntegrateLines(_Fitted):
    """Add, for each mean, its integral along a line. The arguments are `vr.line_integration`'s."""

    direction: fits.Direction | None = field(
        default=None, kw_only=True, converter=converters.optional(fits.direction)
    )
    fitted: FrozenMap[str, fits.Line] | None = field(
        default=None, kw_only=True, converter=fits.lines, repr=False
    )

    def _moves(self, experiment: Experiment) -> list[tuple[Term, list[str]]]:
        terms = landscape.terms_of(experiment, self.statistic).values()
        means = list(filter(fits.is_mean, terms))
        if not means:
            raise DefinitionError(
                "Lines serve means and probabilities, and no statistic is made of those. For a "
                "quantile or a variance, try vr.learned_rotation() >> vr.sobol()."
            )
        names = tuple(self.direction) if self.direction else self.inputs
        found = [(t, moved) for t in means if (moved := fits.movable(experiment, t, names))]
        if not found:
            raise DefinitionError(
                "No input that it may move is behind the statistics. A stream, a trace or a fixed "
                "parameter has no scores to move."
            )
        return found

    def outputs(self, experiment: Experiment) -> Outputs:
        outputs = experiment.outputs
        if self.fitted:
            for term, line in landscape.matched(experiment, self.statistic, self.fitted):
                outputs = fits.with_line(experiment, outputs, term, line)
            return outputs
        for term, moved in self._moves(experiment):
            if self.direction:
                fits.unit(experiment, self.direction, moved)
            outputs = fits.without_line(outputs, term, moved)
        return outputs

    def tune(self, experiment: Experiment, pilot: Pilot) -> Outputs | None:
        outputs, reads = experiment.outputs, experiment.statistics.reads
        moves = [] if self.fitted else self._moves(experiment)
        moves = [(term, moved) for term, moved in moves if fits.line_name(term) in reads]
        rows = landscape.allowance(pilot, 2 * len(moves) or 1, profiles.FEWEST_ROWS, _MOST_PROBED)
        for term, moved in moves:
            if rows < profiles.FEWEST_ROWS:
                pilot.warn(f"The plan is too small to fit lines, so {term!r} has none.")
                continue
            seen = landscape.Landscape(experiment, term, moved, pilot, rows)
            names = list(seen.inputs)
            vector = (
                fits.unit(experiment, self.direction, names) if self.direction else seen.direction
            )
            if vector is None:
                pilot.warn(f"{term!r} did not vary in the pilots, so it has no lines.")
                continue
            line, doubt = fits.fit_line(seen, vector, rows)
            outputs = fits.with_line(experiment, outputs, term, line)
            if doubt:
                pilot.warn(doubt, doubt=True)
        return outputs if moves else None

    def describe(self) -> str:
        return "also L = ∫ P + Y − P(T), on the line through X"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(
            self.kind,
            formula("$P_i$ follows $g$ on a line through $X_i$"),
            formula("$L_i = E[P_i] + Y_i − P_i(X_i)$"),
        )


def _degree(value: Any) -> int:
    if require.whole(value, "degree") > surrogates.MOST_DEGREE:
        raise DefinitionError(f"degree is past its limit of {surrogates.MOST_DEGREE}.")
    return int(value)


@frozen
class Surrogate(_Fitted):
    """Add, for each term, a polynomial of mean 0. The arguments are `vr.surrogate_controls`'s."""

    degree: int = field(default=surrogates.DEGREE, kw_only=True, converter=_degree)
    fitted: FrozenMap[str, surrogates.Polynomial] | None = field(
        default=None, kw_only=True, converter=fits.polynomials, repr=False
    )

    def _free(self, experiment: Experiment) -> list[tuple[Term, list[str]]]:
        terms = landscape.terms_of(experiment, self.statistic).values()
        found = [(t, free) for t in terms if (free := fits.free(experiment, t, self.inputs))]
        if not found:
            raise DefinitionError(
                "No input that it may read is behind the statistics. A trace or a fixed parameter "
                "has no uniforms, and a stream is a control itself, in vr.control_variates."
            )
        return found[: landscape.MOST_TERMS]

    def outputs(self, experiment: Experiment) -> Outputs:
        outputs = experiment.outputs
        if self.fitted:
            pairs = landscape.matched(experiment, self.statistic, self.fitted)
        else:
            pairs = [(t, surrogates.nothing(free[0])) for t, free in self._free(experiment)]
        for term, polynomial in pairs:
            outputs = fits.with_surrogate(outputs, term, polynomial)
        return outputs

    def tune(self, experiment: Experiment, pilot: Pilot) -> Outputs | None:
        outputs, pairs = experiment.outputs, [] if self.fitted else self._free(experiment)
        rows = landscape.allowance(pilot, len(pairs) or 1, 2 * surrogates.FEWEST_ROWS, 2048)
        for term, free in pairs if rows >= surrogates.FEWEST_ROWS else ():
            if found := surrogates.fit(experiment, term, free, pilot, rows, self.degree):
                outputs = fits.with_surrogate(outputs, term, found)
        return outputs if pairs else None

    def describe(self) -> str:
        return "also C = a sparse polynomial in U, of mean 0"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, formula("$C_i = Σ_k a_k ψ_k(U_i)$, fitted to $Y$"))


def _rotated(experiment: Experiment, input: str, matrix: paths.Builder, label: str) -> Outputs:
    outputs = experiment.outputs
    for name in experiment.find(input):
        outputs = outputs.rotate(name, matrix(name, experiment.crude.inputs[name]), label=label)
    return outputs
