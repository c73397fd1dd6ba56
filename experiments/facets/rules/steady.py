"""When a plan for the steady state gives an honest interval."""

from __future__ import annotations

from vrtkit.experiments.facets.arguments import Steady
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Function
from vrtkit.experiments.facets.tabulation.readings import (
    Branch,
    Excess,
    Failed,
    Observed,
    Product,
    Reading,
    Value,
)
from vrtkit.experiments.laws.listed import Fixed
from vrtkit.taxonomy.errors import DefinitionError

_WAY_OUT = "Use vr.warm_up alone, with independent replications."


def check(facets: Facets) -> None:
    steady, outputs, columns = facets.steady, facets.outputs, facets.columns
    if steady == Steady():
        return
    if not facets.has_series:
        raise DefinitionError(
            "No output is a series, so a run has no parts. Return the observations as a vr.Tally "
            "or a vr.TimeWeighted."
        )
    if steady.batches == 1:
        return
    if any(column.weights for column in columns.all):
        raise DefinitionError(
            "A likelihood ratio belongs to a whole run, whose batches it ties together, so they "
            f"are no independent units. {_WAY_OUT}"
        )
    if columns.indicators:
        raise DefinitionError(
            f"A poststratum holds whole runs, so their batches are no independent units. {_WAY_OUT}"
        )
    for reading in (each for each in columns.readings if not isinstance(each, Branch)):
        if not _unfolds(facets, reading):
            raise DefinitionError(
                f"{reading.reads[0].name!r} is one number for a whole run, so it cannot be cut "
                f"into batches. Return it as a series, or do not read it. {_WAY_OUT}"
            )
        outputs.lead(reading.reads, steady.cycles and steady.cycles[0])
    for name in facets.needed:
        given = facets.inputs[name]
        if given.positions == 1 and not (given.stream or isinstance(given.law, Fixed)):
            raise DefinitionError(
                f"{name!r} is drawn once for a whole run, so the run's batches share it and are "
                f"not independent. {_WAY_OUT}"
            )


def _unfolds(facets: Facets, reading: Reading) -> bool:
    """Whether it has a value in every stretch of a run."""
    if isinstance(reading, Product):
        return all(facets.outputs.is_series(ref) for ref in reading.reads)
    if isinstance(reading, Function):
        return reading.elementwise
    if isinstance(reading, Value) and reading.ref.stage is not None:
        return facets.outputs.is_series(reading.ref)
    if isinstance(reading, Value | Excess):
        return reading.position is None
    return isinstance(reading, Observed | Failed)
