"""The steps of conditional Monte Carlo."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.editing.inputs import Stream
from vrtkit.experiments.editing.outputs import Outputs
from vrtkit.experiments.editing.statistics import Statistics
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.classes import EquivalentAllocation, EquivalentInformation
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import formula, number
from vrtkit.taxonomy.sketch import Sketch
from vrtkit.transforms.steps.conditions import maps
from vrtkit.transforms.steps.inputs import is_random

_PACKED, _WEIGHT = "(X′, log W)", "log W"


def _condition(value: Any) -> Callable[..., Any]:
    if not callable(value):
        raise DefinitionError(
            "The condition must be a function whose parameters name inputs, such as "
            f"lambda x: x.sum(axis=1), and not {value!r}."
        )
    require.named_by(value, "The condition")
    return value


def _value(value: Any) -> float:
    return require.number(value, "The condition's value")


def _way(value: Any) -> str | Callable[..., Any]:
    if callable(value):
        require.named_by(value, "by")
        return value
    return require.choice(value, "by, unless it is a function,", ("scaling", "shifting"))


@frozen
class MapOnto(EquivalentAllocation):
    """Have the model read each draw's image on a condition, and add that point's weight.

    The arguments are those of `vr.conditional_monte_carlo`.
    """

    condition: Callable[..., Any] = field(converter=_condition)
    value: float = field(converter=_value)
    by: str | Callable[..., Any] = field(default="scaling", kw_only=True, converter=_way)
    inputs: tuple[str, ...] | None = field(
        default=None, kw_only=True, converter=require.optional_names
    )

    def _onto(self, experiment: Experiment) -> maps.Onto:
        crude, reads = experiment.crude.inputs, require.named_by(self.condition, "The condition")
        more = [] if isinstance(self.by, str) else require.named_by(self.by, "by")
        for name in (every := tuple(dict.fromkeys((*reads, *more, *(self.inputs or ()))))):
            if experiment.find(name) != (name,) or isinstance(crude[name], Stream):
                raise DefinitionError(
                    f"{name!r} is a stream, or is in several systems. A condition is on the arrays "
                    "and numbers that one system draws."
                )
        moved = self.inputs or [name for name in reads if is_random(crude[name])]
        if not moved or not all(is_random(crude[name]) for name in moved):
            raise DefinitionError("Only random inputs can be moved onto a condition.")
        way = self.by if callable(self.by) else maps.orbits(crude, moved, self.by == "scaling")
        shapes = {name: crude[name].shape for name in moved}
        return maps.Onto(self.condition, self.value, way, every, shapes)

    def outputs(self, experiment: Experiment) -> Outputs:
        if _WEIGHT in experiment.outputs.names:
            raise DefinitionError(
                "A second map would move the draws off the first condition. Meet both in one map "
                "of your own."
            )
        onto = self._onto(experiment)
        outputs = experiment.outputs.define(_PACKED, onto, reads=onto.reads, vectorized=True)
        for name in (None, *onto.moved):
            part = partial(onto.part, name)
            outputs = outputs.define(name or _WEIGHT, part, reads=[_PACKED], vectorized=True)
        return outputs.redirect(onto.moved)

    def describe(self) -> str:
        how = self.by if isinstance(self.by, str) else "a given map"
        return f"Y = g(X′), X′ on T = {self.value:g} by {how}; also its weight W"

    def _sketch(self, sketch: Sketch) -> Sketch:
        how = self.by if isinstance(self.by, str) else "a given map"
        return sketch.saying(
            self.kind,
            formula("$g$ gets $X′_i$, with $T(X′_i) = {}$, by {}", number(self.value), how),
            formula("$W_i$ from $f$ and that map"),
        )


@frozen
class WeightGiven(EquivalentInformation):
    """Weight every statistic by the weights from `vr.ea.MapOnto`, over their mean."""

    def statistics(self, experiment: Experiment) -> Statistics:
        if _WEIGHT not in experiment.outputs.names:
            raise DefinitionError("No draw has been moved. Put vr.ea.MapOnto first.")
        return experiment.statistics.given(_WEIGHT)

    def describe(self) -> str:
        return "Z = mean(Y·W) / mean(W)"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return evolve(sketch, edited=True, weighted=True, normalised=True)
