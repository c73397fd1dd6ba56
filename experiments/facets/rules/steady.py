"""When a plan for the steady state gives an honest interval."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vrtkit.experiments.facets.allocation import Steady
from vrtkit.experiments.facets.functions import Function
from vrtkit.experiments.facets.readings import Excess, Observed, Reading, Value
from vrtkit.taxonomy.errors import DefinitionError

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

_WAY_OUT = "Use vr.warm_up alone, with independent replications."


def check(experiment: Experiment) -> None:
    steady, outputs, columns = experiment.plan._steady, experiment.outputs, experiment._columns
    if steady == Steady():
        return
    if not any(model.series for model in outputs._models):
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
    for reading in columns.readings:
        if not _unfolds(experiment, reading):
            raise DefinitionError(
                f"{reading.reads[0].name!r} is one number for a whole run, so it cannot be cut "
                f"into batches. Return it as a series, or do not read it. {_WAY_OUT}"
            )
        outputs._lead(reading.reads, steady.cycles and steady.cycles[0])
    for name in outputs._behind(columns.refs):
        if experiment.inputs[name]._positions == 1 and name not in outputs._streams:
            raise DefinitionError(
                f"{name!r} is drawn once for a whole run, so the run's batches share it and are "
                f"not independent. {_WAY_OUT}"
            )


def _unfolds(experiment: Experiment, reading: Reading) -> bool:
    """Whether it has a value in every stretch of a run."""
    if isinstance(reading, Function):
        return reading.elementwise
    if isinstance(reading, Value) and reading.ref.stage is not None:
        return experiment.outputs._is_series(reading.ref)
    if isinstance(reading, Value | Excess):
        return reading.position is None
    return isinstance(reading, Observed)
