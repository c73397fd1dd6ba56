"""When an output that reruns the model, or reads its uniforms, keeps its mean."""

from __future__ import annotations

from vrtkit.experiments.facets.facets import Facets
from vrtkit.taxonomy.errors import DefinitionError


def check(facets: Facets) -> None:
    _check_numbers(facets)
    columns, links = facets.columns, facets.links
    for column in (column for column in columns.all if column.weights):
        weighted = links.closure(list(columns.ratios(column)))
        for stage in facets.outputs.reruns_behind(r for x in column.readings for r in x.reads):
            for name in (name for name in stage.inputs if name in weighted):
                raise DefinitionError(
                    f"{stage.name!r} takes the model's rows at several values of {name!r}, and the "
                    "weight is that of just one. Move only inputs that have no proposal, or do "
                    "without it: along lines, an event need not be common."
                )


def _check_numbers(facets: Facets) -> None:
    for numbers in facets.outputs.numbers:
        seen: dict[tuple[str, int], str] = {}
        for name, at in numbers.places:
            if not facets.inputs[name].random:
                raise DefinitionError(f"{name!r} is a trace or is fixed, so it has no uniforms.")
            if (place := (facets.leaders[name], at)) in seen:
                raise DefinitionError(
                    f"A function takes the uniforms of {seen[place]!r} and {name!r} to be "
                    "independent, and they are the same. Have it read one of them."
                )
            seen[place] = name


def check_failures(facets: Facets) -> None:
    for stage in facets.outputs.reruns_behind(facets.columns.refs) if facets.tolerant else ():
        raise DefinitionError(
            f"{stage.name!r} takes several of the model's rows, of which only some may fail, so it "
            'has no mean given success. Do without it, or without on_failure="count".'
        )
