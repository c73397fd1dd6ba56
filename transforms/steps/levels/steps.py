"""The steps of multilevel and multifidelity estimation, and of randomised levels."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from attrs import converters, evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.dependence import Dependence
from vrtkit.experiments.editing.outputs import Outputs
from vrtkit.experiments.editing.plan import Plan
from vrtkit.experiments.editing.statistics import Statistics
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy import sketch as sketches
from vrtkit.taxonomy.classes import (
    DependenceInduction,
    EquivalentAllocation,
    EquivalentInformation,
    SampleAllocation,
)
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import formula
from vrtkit.taxonomy.sketch import Sketch
from vrtkit.transforms.steps.levels import evidence, ladder, limit
from vrtkit.transforms.steps.levels.evidence import Evidence
from vrtkit.transforms.steps.levels.nesting import Nesting

_OWN = ""
_ALONE: ladder.Tiers = {"groups": [(_OWN,)], "shares": [1.0], "costs": [1.0]}
_SHARE, _SMALL_SHARE = 0.06, 0.16  # of a plan. Pilots take more if they would not have ample units
_AMPLE, _TINY = 48, 8
_MOST_UNITS, _PRECISION_UNITS, _CHEAP_UNITS, _FEWEST_COSTLY = 512, 96, 4096, 24


def named(given: Any, what: str) -> FrozenMap[str, Any]:
    """Experiments by name. Those in a list are numbered from 0."""
    if not isinstance(given, Mapping):
        listed = list(given) if isinstance(given, Iterable) else [given]
        given = {f"{what} {number}": each for number, each in enumerate(listed)}
    if not given:
        raise DefinitionError("It takes at least one cheaper experiment.")
    return FrozenMap((require.name(name), each) for name, each in given.items())


def checked_costs(values: Any, count: int | None = None) -> tuple[float, ...]:
    require.proportions(found := require.numbers(values, "costs"), "costs")
    if count is not None and len(found) != count + 1:
        raise DefinitionError(
            f"costs has {len(found)} numbers, and takes {count + 1}: one for each of the {count} "
            "cheaper models, and last the one that the technique is applied to."
        )
    return found


def _models(given: Any) -> Any:
    return given if callable(given) else named(given, "model")


def _key(experiment: Experiment) -> tuple[object, ...]:
    """For a fit that two steps share. The advisor tunes many compositions with the same pilots."""
    return "stand-ins", *(id(step.transformation) for step in experiment.steps)


@frozen
class StandIns(EquivalentAllocation):
    """Add other models, which can take the place of the experiment's own.

    `models` is a list of crude experiments, a mapping from names to them, or a function from a
    level 0, 1, 2, … to one.
    """

    models: Any = field(converter=_models, repr=False)

    def outputs(self, experiment: Experiment) -> Outputs:
        outputs, models = experiment.outputs, self.models
        if outputs.stand_ins:
            raise DefinitionError(
                "The plan can be spread over one set of models. List them all in one technique."
            )
        if callable(models):
            models = {name: partial(_made, models, level) for level, name in enumerate(limit.NAMES)}
            models[limit.NAMES[0]] = models[limit.NAMES[0]]()
        for name, model in models.items():
            if callable(model) and not callable(self.models):
                raise DefinitionError(f"{name!r} must be an Experiment, and it is a function.")
            outputs = outputs.stand_in(name, model)
        return outputs

    def describe(self) -> str:
        return "also Y_m = g_m(X_m), for other models m"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, formula("$Y_{im} = g_m(X_{im})$ for other models $m$"))


def _made(function: Callable[[int], Any], level: int) -> Any:
    try:
        return function(level)
    except Exception as error:
        raise DefinitionError(f"The function of the level raised {error!r} at {level}.") from error


@frozen
class Lend(DependenceInduction):
    """Have every stand-in take its inputs from the experiment's, as `vr.multilevel` describes.

    A `coupling` reads the experiment's inputs, or if `chained`, those of the next stand-in.
    """

    coupling: FrozenMap[str, Callable[..., Any]] = field(default=None, converter=require.coupling)
    chained: bool = field(default=False, kw_only=True, converter=bool)

    def dependence(self, experiment: Experiment) -> Dependence:
        dependence, finer = experiment.dependence, _OWN
        for name in reversed(_stand_ins(experiment)):
            dependence = dependence.lend(name, self.coupling, through=finer)
            finer = name if self.chained else _OWN
        return dependence

    def describe(self) -> str:
        return "every model's X_m made from the same X"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, sketches.loans())


def _stand_ins(experiment: Experiment) -> tuple[str, ...]:
    if not experiment.outputs.stand_ins:
        raise DefinitionError("There are no other models. Put vr.ea.StandIns first.")
    return experiment.outputs.stand_ins


@frozen
class Allot(SampleAllocation):
    """Choose the stand-ins that pay, and give each tier of models its count, from pilot runs.

    A tier runs two neighbouring levels, or if `nested`, one model and all those after it in a
    chain. `costs` has a number for each stand-in, and last one for the experiment's own model.
    """

    costs: tuple[float, ...] | None = field(
        default=None, converter=converters.optional(checked_costs)
    )
    nested: bool = field(default=False, kw_only=True, converter=bool)

    def plan(self, experiment: Experiment) -> Plan:
        count = len(_stand_ins(experiment))
        if self.costs:
            checked_costs(self.costs, count)
        return experiment.plan.tiers(**_ALONE)

    def tune(self, experiment: Experiment, pilot: Pilot) -> Plan:
        return experiment.plan.tiers(
            **pilot.once(_key(experiment), partial(self._fit, experiment))["tiers"]
        )

    def _costs(self, experiment: Experiment, pilot: Pilot) -> dict[str, float]:
        """The experiment's own first, and then as they are to be chained."""
        names = _stand_ins(experiment)
        if self.costs:
            found = {n: cost / self.costs[-1] for n, cost in zip(names, self.costs, strict=False)}
        else:
            found = {name: pilot.cost(experiment, name) for name in names}
        order = sorted(names, key=found.__getitem__) if self.nested else names
        return {_OWN: 1.0} | {name: found[name] for name in reversed(order)}

    def _fit(self, experiment: Experiment, pilot: Pilot) -> dict[str, Any]:
        costs, members = self._costs(experiment, pilot), experiment.dependence.members
        most = _PRECISION_UNITS if isinstance(experiment.plan.size, Precision) else _MOST_UNITS
        cheap = _CHEAP_UNITS // (8 if self.nested else 1)
        for share, top in ((_SHARE, most), (_SMALL_SHARE, _AMPLE), (2 * _SMALL_SHARE, _TINY)):
            allowance = min(share * pilot.planned, pilot.remaining - 1) / members
            units = evidence.stages(costs, allowance, top, cheap)
            if (fewest := min(units.values())) >= (_AMPLE if share == _SHARE else _TINY):
                break
        if fewest < evidence.FEWEST_UNITS:
            pilot.warn("The plan is too small for pilots, so the cheaper models were not used.")
            return {"tiers": _ALONE}
        seen = Evidence(experiment, pilot, costs, units)
        if not seen.judged:
            pilot.warn("Nothing varied in the pilots, so the cheaper models were not used.")
            return {"tiers": _ALONE}
        found = self._chosen(experiment, pilot, seen, costs)
        if len(found["tiers"]["groups"]) == 1:
            pilot.warn(
                "No cheaper model pays, so none was used: they cost too much for how closely they "
                "follow the model. Inputs are shared by name."
            )
        return found

    def _chosen(
        self, experiment: Experiment, pilot: Pilot, seen: Evidence, costs: Mapping[str, float]
    ) -> dict[str, Any]:
        if not self.nested:
            return {"tiers": ladder.best(seen, costs)}
        least = min(_FEWEST_COSTLY * experiment.dependence.members / pilot.planned, 0.25)
        nesting = Nesting(seen, costs, least, pooled=not experiment.dependence.point_sets)
        tiers = nesting.tiers(chain := nesting.best())
        return {"tiers": tiers, "coefficients": nesting.coefficients(chain, tiers["shares"])}

    def describe(self) -> str:
        return "n_t ∝ √(variance / cost) in each tier t of models"

    def _sketch(self, sketch: Sketch) -> Sketch:
        runs = "model $t$ and all cheaper" if self.nested else "levels $t$ and $t − 1$"
        return sketch.saying(self.kind, formula(f"tier $t$ runs {runs}"), sketches.tiers())


def _function(value: Any) -> Callable[[int], float] | None:
    if value is not None and not callable(value):
        raise DefinitionError(f"costs must be a function of the level, not {value!r}.")
    return value


@frozen
class RandomLevels(SampleAllocation):
    """Give the first levels their counts, and a last tier all the others, drawn by lot.

    The stand-ins must come from a function of the level. So must `costs`, if they are given.
    """

    costs: Callable[[int], float] | None = field(default=None, converter=_function)

    def plan(self, experiment: Experiment) -> Plan:
        if _stand_ins(experiment) != limit.NAMES:
            raise DefinitionError("The levels must be endless: give vr.ea.StandIns a function.")
        return experiment.plan.tiers(**_ALONE)

    def tune(self, experiment: Experiment, pilot: Pilot) -> Plan:
        return experiment.plan.tiers(
            **pilot.once(_key(experiment), partial(self._fit, experiment))["tiers"]
        )

    def _fit(self, experiment: Experiment, pilot: Pilot) -> dict[str, Any]:
        def cost(level: int) -> float:
            if self.costs is None:
                return pilot.cost(experiment, limit.NAMES[level])
            return checked_costs([_made(self.costs, level)])[0]

        def size(level: int) -> int:
            inputs = experiment.outputs.inputs_of(limit.NAMES[level]).values()
            return max(math.prod(each.shape) for each in inputs)

        def least_growth(level: int) -> float:
            return 1.0 if self.costs else size(level) / size(level - 1)

        precise = isinstance(experiment.plan.size, Precision)
        allowance = min(pilot.planned * (1 if precise else _SMALL_SHARE), pilot.remaining - 1)
        return {"tiers": limit.tiers(experiment, pilot, cost, allowance, least_growth)}

    def describe(self) -> str:
        return "n_t ∝ √(variance / cost) at the first levels, and finer ones by lot"

    def _sketch(self, sketch: Sketch) -> Sketch:
        runs = formula("tier $t$ runs levels $t$ and $t − 1$")
        return sketch.saying(self.kind, runs, sketches.tiers(), sketches.lots())


@frozen
class Combine(EquivalentInformation):
    """Add up the tiers' means, so that every stand-in's mean cancels.

    In each tier that is its first model less its second. If `fitted`, the coefficients are those
    that `vr.sa.Allot(nested=True)` has found.
    """

    fitted: bool = field(default=False, kw_only=True, converter=bool)

    def statistics(self, experiment: Experiment) -> Statistics:
        return experiment.statistics.combine()

    def tune(self, experiment: Experiment, pilot: Pilot) -> Statistics | None:
        found = pilot.once(_key(experiment), lambda _: dict[str, Any]()) if self.fitted else {}
        if "coefficients" not in found:
            return None
        return experiment.statistics.combine(found["coefficients"])

    def describe(self) -> str:
        return "Z = Σ_t mean(Σ_m a_tm·Y_m)" if self.fitted else "Z = Σ_t mean(Y_t − Y_t−1)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, combined="fitted" if self.fitted else "telescoping")
