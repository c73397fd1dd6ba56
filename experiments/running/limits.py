"""Limits on a run's size, checked before it starts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vrtkit.experiments.facets.allocation import Precision
from vrtkit.experiments.laws.recorded import Recorded
from vrtkit.experiments.running.run import folds
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.taxonomy.errors import DefinitionError

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

MOST_KEPT = 200_000_000  # values kept for quantiles: 1.6 GB, and a few times that to sort them
MOST_MOMENTS = 200_000_000  # covariances kept, over all strata


def budget(experiment: Experiment) -> int:
    """The most replications that a run may use. A count that cannot be met is refused."""
    plan, most = experiment.plan, experiment.plan._budget
    bounds = _traces(experiment)
    if experiment._columns.orders:
        each = len(experiment._columns.readings)
        why = f"quantiles keep {each} values of each, and the limit is {MOST_KEPT:,} values"
        bounds.append((MOST_KEPT // each, why))
    for bound, why in bounds:
        if bound < (2 if isinstance(plan.size, Precision) else most):
            raise DefinitionError(
                f"The plan asks for {most:,} replications, but only {bound:,} are possible: {why}."
            )
    return min([most, *(bound for bound, _ in bounds)])


def _traces(experiment: Experiment) -> list[tuple[int, str]]:
    return [
        (
            given._recorded,
            f"the trace {name!r} has {given._law.values.size:,} values, each replication takes "
            f"{given._positions:,}, and none is used twice",
        )
        for name, given in experiment.inputs.items()
        if isinstance(given._law, Recorded) and given._recorded is not None
    ]


def check_traces(experiment: Experiment) -> None:
    """Refuse a trace that is too short even to try the model on."""
    for bound, why in _traces(experiment):
        if bound < 1:
            raise DefinitionError(f"No replication is possible: {why}.")


def check(experiment: Experiment) -> None:
    """Refuse a design that does not fit in its plan, or in memory."""
    most = budget(experiment)
    if any(model.series for model in experiment.outputs._models):
        # Batches may yet make one group enough. If they do not, the run says so.
        most = max(most, 2 * experiment.dependence._members)
    layout = Layout.first(experiment, most)
    columns, parts = experiment._columns, folds(experiment)
    parts = max(parts, layout.lanes_per_cell if columns.indicators else 1)
    if len(layout.cells) * parts * len(columns) ** 2 > MOST_MOMENTS:
        raise DefinitionError(
            f"{len(layout.cells):,} strata with {len(columns):,} statistics, controls and "
            f"poststrata are past the limit of {MOST_MOMENTS:,} covariances. Use fewer of either."
        )
