"""When a tree's weighted rows stand for its root."""

from __future__ import annotations

from vrtkit.experiments.facets.facets import Facets
from vrtkit.taxonomy.errors import DefinitionError


def check(facets: Facets) -> None:
    if not facets.statistics.branched:
        return
    if facets.plan.branching is None:
        raise DefinitionError("No replication branches. Put an SA step that splits them first.")
    if facets.steady.batches > 1 or facets.steady.cycles:
        raise DefinitionError(
            "The batches or cycles of a run are its units, and those of its clones are not "
            "independent of them. Split whole replications, and do without batches."
        )
    if any(axis.skipped for axis in facets.plan.axes):
        raise DefinitionError(
            "Clones can move into the strata that are not sampled, whose known means would then "
            "count twice. Sample every stratum."
        )
