"""EA, equivalent allocation."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap, array_field
from vrtkit.experiments.editing.outputs import Outputs
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.classes import EquivalentAllocation
from vrtkit.taxonomy.notation import formula
from vrtkit.taxonomy.sketch import Sketch, numbered
from vrtkit.transforms.steps import paths, polynomials

__all__ = [
    "BrownianBridge",
    "Centred",
    "Define",
    "LikelihoodRatio",
    "PrincipalComponents",
    "ScenarioRatio",
    "Steer",
]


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


def _rotated(experiment: Experiment, input: str, matrix: paths.Builder, label: str) -> Outputs:
    outputs = experiment.outputs
    for name in experiment.find(input):
        outputs = outputs.rotate(name, matrix(name, experiment.crude.inputs[name]), label=label)
    return outputs
