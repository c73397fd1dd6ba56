"""When weighted points stand for the law given a condition."""

from __future__ import annotations

from vrtkit.experiments.facets.facets import Facets
from vrtkit.taxonomy.errors import DefinitionError


def check(facets: Facets) -> None:
    columns = facets.columns
    if (given := columns.given) is None:
        return
    if any(axis.skipped for axis in facets.plan.axes):
        raise DefinitionError(
            "Draws are moved and weighted, so a stratum's known mean is not its part in the "
            "estimate. Sample every stratum."
        )
    for block in (block for block in columns.indicators if columns.is_moved(block.column)):
        raise DefinitionError(
            f"The poststrata of {block.cells.name!r} are of moved draws, whose weights have no "
            "known total. Poststratify by an input, or use a control."
        )
    weighted = facets.links.closure(facets.outputs.behind(given.reads))
    for stage in facets.outputs.reruns_behind(columns.refs):
        for name in (name for name in stage.inputs if name in weighted):
            raise DefinitionError(
                f"{stage.name!r} takes the model's rows at several values of {name!r}, and the "
                "weight on the condition is that of just one. Move only other inputs along lines."
            )
