"""The steps of shaped proposals, of the surrogates behind them, and of line sampling."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np
from attrs import evolve, field, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.editing.outputs import Outputs
from vrtkit.experiments.editing.statistics import Statistics
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.classes import (
    DistributionReplacement,
    EquivalentAllocation,
    EquivalentInformation,
)
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import formula
from vrtkit.taxonomy.sketch import OF_UNIFORMS, Sketch
from vrtkit.transforms.steps.probing import fits as probing
from vrtkit.transforms.steps.probing.landscape import scored, terms_of
from vrtkit.transforms.steps.probing.lines import Reading
from vrtkit.transforms.steps.rare import fits, kriging
from vrtkit.transforms.steps.rare.goals import Goal
from vrtkit.transforms.steps.rare.lines import Fan, Sampled
from vrtkit.transforms.steps.rare.patches import Standard
from vrtkit.transforms.steps.rare.scenes import Scene, allowance
from vrtkit.transforms.steps.rare.steps import Aimed, Proposing

ECHO, _PENDING = "surrogate of the event", "a mixture to be fitted to the event"


def _size(experiment: Experiment, names: Iterable[str]) -> int:
    return sum(math.prod(experiment.inputs[name].shape) for name in experiment.find(names))


def _check_size(experiment: Experiment, names: Iterable[str], size: int) -> None:
    if (own := _size(experiment, names)) != size:
        raise DefinitionError(f"It was fitted to {size:,} elements, and its inputs have {own:,}.")


@frozen
class ShapeProposal(Proposing, DistributionReplacement):
    """Make the inputs from scores that follow a mixture, with a part for each region of the event.

    With `surrogate`, pilots learn a Gaussian process, and the mixture is fitted to that.
    """

    surrogate: bool = field(default=False, kw_only=True, converter=bool)

    def inputs(self, experiment: Experiment) -> Mapping[str, Input]:
        if self.fitted:
            return self._under(experiment, self.fitted)
        found: dict[str, Input] = {}
        for names in fits.by_system(experiment, self.statistic):
            found |= experiment.rescored(names, Standard(_PENDING))
        if self.surrogate:
            fits.only_goal(experiment, self.statistic)
            if (size := _size(experiment, found)) > kriging.MOST_DIMENSIONS:
                raise DefinitionError(
                    f"A Gaussian process cannot learn {size:,} inputs from a few hundred rows: the "
                    f"limit is {kriging.MOST_DIMENSIONS}. Use vr.shaped_proposal."
                )
        return found

    def is_pending(self, experiment: Experiment) -> bool:
        """Whether its inputs still await their fit. A later DR step may have replaced them."""
        own = {} if self.fitted else self.inputs(experiment)
        return bool(own) and all(experiment.inputs[name] == x for name, x in own.items())

    def tune(self, experiment: Experiment, pilot: Pilot) -> Mapping[str, Input] | None:
        if not self.is_pending(experiment):
            return None
        found = self._proposals(experiment, pilot, self.surrogate)
        return self._under(experiment, found) if found else None

    def _under(self, experiment: Experiment, found: Iterable[fits.Proposal]) -> dict[str, Input]:
        inputs: dict[str, Input] = {}
        for each in found:
            _check_size(experiment, each.inputs, each.patches.size)
            inputs |= experiment.rescored(each.inputs, each.law)
        return inputs

    def describe(self) -> str:
        return f"X ~ F′, a mixture fitted to the {'surrogate' if self.surrogate else 'event'}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        line = "$f′$ has a part for each region" + " of a surrogate" * self.surrogate
        return evolve(sketch, replaced=True).saying(self.kind, formula(line))


@frozen
class EchoSurrogate(Proposing, EquivalentAllocation):
    """Add a control of mean 0, from the Gaussian process that `vr.dr.ShapeProposal` has learnt."""

    def outputs(self, experiment: Experiment) -> Outputs:
        return self._edited(experiment, self.fitted or ())

    def tune(self, experiment: Experiment, pilot: Pilot) -> Outputs | None:
        if self.fitted:
            return None
        return self._edited(experiment, self._proposals(experiment, pilot, surrogate=True))

    def _edited(self, experiment: Experiment, found: tuple[fits.Proposal, ...]) -> Outputs:
        names = found[0].inputs if found else next(iter(fits.by_system(experiment, self.statistic)))
        shapes = {name: experiment.inputs[name].shape for name in experiment.find(names)}
        places = [f"{n}{list(at) if at else ''}" for n, x in shapes.items() for at in np.ndindex(x)]
        return experiment.outputs.of_uniforms(
            ECHO, (found and found[0].echo) or to_be_learnt, places
        )

    def describe(self) -> str:
        return "also C = the surrogate's W·Y, less its mean over shifts of U"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, formula("$C_i$ = the surrogate's $Y_i W_i$, centred"))


def to_be_learnt(u: Array) -> Array:
    """A control that stands in until there is a surrogate, or if none can be learnt."""
    return u[:, 0] - 0.5


@frozen
class ControlByEcho(EquivalentInformation):
    """Take the output from `vr.ea.EchoSurrogate` as a control of mean 0."""

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.control(ECHO, 0)

    def describe(self) -> str:
        return "Z = mean(Y·W) − b·mean(C)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, controls=(*sketch.controls, OF_UNIFORMS))


@frozen
class SampleLines(Aimed, EquivalentAllocation):
    """Add, for each mean over the event, its integral along a line across one of the regions."""

    fitted: Fan | None = field(default=None, kw_only=True, converter=fits.fan, repr=False)

    def _terms(self, experiment: Experiment) -> list[Term]:
        goal = fits.only_goal(experiment, self.statistic)[0]
        if goal.chance:
            raise DefinitionError(
                "Lines serve means and probabilities. For a quantile or a tail mean, use "
                "vr.shaped_proposal or vr.splitting."
            )
        fits.by_system(experiment, self.statistic)
        terms = filter(probing.is_mean, terms_of(experiment, self.statistic).values())
        return [term for term in terms if Goal.of(term) == goal]

    def outputs(self, experiment: Experiment) -> Outputs:
        return self._edited(experiment, self.fitted)

    def tune(self, experiment: Experiment, pilot: Pilot) -> Outputs | None:
        def fit(own: Pilot) -> fits.Data | None:
            scene = Scene(experiment, *fits.only_goal(experiment, self.statistic), own)
            with own.reserving(own.remaining // 8):
                survey = scene.surveyed(allowance(own))
            scene.expect_weighted(survey)
            return fits.fan_data(scene, survey)

        names = set(map(probing.line_name, self._terms(experiment)))
        if self.fitted or not names & experiment.statistics.reads:
            return None
        return self._edited(experiment, fits.fan(pilot.once(("lines", self.statistic), fit)))

    def _edited(self, experiment: Experiment, fan: Fan | None) -> Outputs:
        outputs = experiment.outputs
        for term in self._terms(experiment):
            if fan is None:
                outputs = probing.without_line(outputs, term, list(scored(experiment, term)))
                continue
            _check_size(experiment, fan.inputs, fan.directions.shape[1])
            function, name = Sampled(Reading.of(term), fan), probing.line_name(term)
            reads = function.reading.names
            outputs = outputs.rerun(name, function, reads=reads, moves=fan.inputs, runs=fan.runs)
        return outputs

    def describe(self) -> str:
        return "also L = ∫ Y along a line across a region, over that region's share"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(
            self.kind,
            formula("$X_i$ picks a region, and a line across it"),
            formula("$L_i$ integrates $Y$ along that line"),
        )
