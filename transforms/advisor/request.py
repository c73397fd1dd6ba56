"""What the advisor is asked to serve, and what it is told."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from attrs import frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.editing import names
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.composition import Technique, recorded
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.advisor.cheaper import Cheaper
from vrtkit.transforms.advisor.pieces import Piece, Written, piece
from vrtkit.transforms.comparison import by_name
from vrtkit.transforms.techniques.auxiliary import (
    conditional_expectation,
    control_variates,
    external_controls,
)
from vrtkit.transforms.techniques.levels import Models

Conditionals = Mapping[Any, Callable[..., Any]]
Techniques = Mapping[str, Technique] | Iterable[Technique]


@frozen(eq=False)
class Request:
    """The statistics that were `asked` for, whose elements are `served`.

    Known means are `inside` the statistics' own systems, or `outside`. `given` has the user's
    objects under the names by which code refers to them.
    """

    asked: tuple[str, ...]
    served: tuple[str, ...]
    inside: dict[str, Any]
    outside: dict[str, Any]
    conditionals: list[Piece]
    own: list[Piece]
    given: dict[str, Any]
    cheaper: Cheaper | None
    untried: bool  # whether it has conditional expectations that no first design will use

    @classmethod
    def of(
        cls,
        experiment: Experiment,
        statistics: str | Iterable[str],
        known_means: Mapping[str, float] | None,
        conditional: Conditionals | None,
        candidates: Techniques,
        models: Models | None,
        costs: Iterable[float] | None,
    ) -> Request:
        cheaper = Cheaper.of(experiment, models, costs)
        for what, given in (("known_means", known_means), ("conditional", conditional)):
            if not isinstance(given, Mapping | None):
                raise DefinitionError(f"{what} must be a mapping whose keys name outputs.")
        means = {k: require.mean(v, "A known mean") for k, v in (known_means or {}).items()}
        if means:
            control_variates(means)(experiment)
        facets, asked = facets_of(experiment), require.names(statistics)
        served = tuple({each: 0 for name in asked for each in names.statistic(facets, name)})
        ways, system_of = facets.columns.statistics.ways, facets.outputs.system_of
        systems = {system_of(n) for each in served for t in ways(each)[0].terms for n in t.reads}
        outside = {
            k: v for k, v in means.items() if isinstance(k, str) and system_of(k) not in systems
        }
        named = by_name(candidates)
        keys = named if isinstance(candidates, Mapping) else range(len(named))
        own = dict(zip(keys, named.items(), strict=True))
        for technique in named.values():
            technique(experiment)
        functions = dict(conditional or {})
        return cls(
            asked,
            served,
            {k: v for k, v in means.items() if k not in outside},
            outside,
            [_conditioned(*pair) for pair in functions.items()],
            [Piece(t, t, (f"candidates[{k!r}]",), (name,)) for k, (name, t) in own.items()],
            {getattr(function, "__name__", ""): function for function in functions.values()}
            | {"conditional": functions, "candidates": {k: t for k, (_, t) in own.items()}}
            | ({"cheaper": cheaper.models} if cheaper else {}),
            cheaper,
            bool(functions and facets.statistics.contrasts),
        )

    @property
    def name(self) -> str:
        return ", ".join(self.asked)

    @property
    def external(self) -> Piece | None:
        return piece("external CV", external_controls, self.outside) if self.outside else None


def _conditioned(output: Any, function: Callable[..., Any]) -> Piece:
    name = getattr(function, "__name__", "")
    key = Written(output, repr(output) if isinstance(output, str) else f"vr.{output!r}")
    written = Written(function, name if name.isidentifier() else f"conditional[{key!r}]")
    return piece("CE", conditional_expectation, key, written)


def check_crude(experiment: Experiment, caller: str) -> None:
    if not isinstance(experiment, Experiment):
        raise DefinitionError(f"{caller}() takes an Experiment, not {experiment!r}.")
    if set(map(recorded, experiment.steps)) - {"SA", ""} or facets_of(experiment).plan.axes:
        raise DefinitionError(
            f"{caller}() takes a crude experiment, or one with a warm-up or batches. Pass your own "
            "techniques as candidates=."
        )
