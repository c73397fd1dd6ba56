"""Limits on a run's size, checked before it starts."""

from __future__ import annotations

from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.laws.recorded import Recorded
from vrtkit.experiments.sampling.tiers import allotting
from vrtkit.taxonomy.errors import DefinitionError

MOST_KEPT = 200_000_000  # values kept for quantiles: 1.6 GB, and a few times that to sort them
MOST_MOMENTS = 200_000_000  # covariances kept, over all strata


# The parts of a run, for splitting and the jackknife, and to show how uncertain its variance is.
_FOLDS, _MOST_FOLDED = 16, 2**14


def folds(facets: Facets) -> int:
    """A run with very many moments keeps them whole, unless its statistics need the parts."""
    widest = max(len(view.columns) for view in facets.views)
    few = len(facets.cells) * widest**2 <= _MOST_FOLDED
    few &= len(facets.cells) * _covariances(facets) <= 16 * _MOST_FOLDED
    return (
        _FOLDS
        if few or facets.statistics.fit != "regression" or facets.statistics.over_units
        else 1
    )


def _covariances(facets: Facets) -> int:
    return len(facets.columns) ** 2 if facets.pairs is None else len(facets.pairs)


def budget(facets: Facets) -> int:
    """The most replications that a run may use. A count that cannot be met is refused."""
    plan, most = facets.plan, facets.plan.budget
    bounds = _traces(facets)
    if facets.columns.orders:
        each = len(facets.columns.readings)
        why = f"quantiles keep {each} values of each, and the limit is {MOST_KEPT:,} values"
        rows = sum(tier.share * len(tier.groups[0]) for tier in facets.tiers) or 1
        cost = sum(tier.share * tier.cost for tier in facets.tiers) or 1
        bounds.append((int(MOST_KEPT // each * cost / rows), why))
    for bound, why in bounds:
        if bound < (2 if isinstance(plan.size, Precision) else most):
            raise DefinitionError(
                f"The plan asks for {most:,} replications, but only {bound:,} are possible: {why}."
            )
    return min([most, *(bound for bound, _ in bounds)])


def _traces(facets: Facets) -> list[tuple[int, str]]:
    return [
        (
            given.recorded,
            f"the trace {name!r} has {given.law.values.size:,} values, each replication takes "
            f"{given.positions:,}, and none is used twice",
        )
        for name, given in facets.inputs.items()
        if isinstance(given.law, Recorded) and given.recorded is not None
    ]


def check_traces(facets: Facets) -> None:
    """Refuse a trace that is too short even to try the model on."""
    for bound, why in _traces(facets):
        if bound < 1:
            raise DefinitionError(f"No replication is possible: {why}.")


def check(facets: Facets) -> None:
    """Refuse a design that does not fit in its plan, or in memory."""
    most = budget(facets) // facets.runs
    if facets.has_series:
        # Batches may yet make one group enough. If they do not, the run says so.
        most = max(most, 2 * facets.dependence.members)
    layout = allotting.first(facets, most)
    columns, parts = facets.columns, folds(facets)
    parts = max(parts, layout.lanes_per_cell if columns.indicators else 1)
    if len(layout.counts) * parts * _covariances(facets) > MOST_MOMENTS:
        raise DefinitionError(
            f"{len(layout.cells):,} strata with {len(columns):,} statistics, controls and "
            f"poststrata are past the limit of {MOST_MOMENTS:,} covariances. Use fewer of either."
        )
