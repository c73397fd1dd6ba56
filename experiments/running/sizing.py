"""How large a run's first round is, and how much further it has to go."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.estimation.estimate import Estimate
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running.run import Estimates
from vrtkit.experiments.sampling.layout import RANDOMISATIONS, Layout
from vrtkit.experiments.sampling.tiers import allotting

# Stopping on a variance estimated from few units favours the runs that underestimate it.
_FIRST_UNITS, _FIRST_SLOW_UNITS, _FIRST_PER_CELL = 1024, 128, 32
_FIRST_PART = 8


def _adapts(facets: Facets) -> bool:
    """Whether a count is run in rounds: pilots cannot show what points or strata do for a tier."""
    return len(facets.tiers) > 1 and bool(facets.dependence.point_sets or facets.plan.axes)


def first_layout(facets: Facets, budget: int) -> Layout:
    if isinstance(facets.plan.size, Precision):
        first = _first_round(facets)
    else:
        first = budget // _FIRST_PART if _adapts(facets) else budget
    one_each = sum(tier.cost for tier in facets.tiers) * len(facets.cells)
    least = (
        one_each * facets.dependence.members * (facets.dependence.randomisations or RANDOMISATIONS)
    )
    return allotting.first(facets, min(budget, max(first, math.ceil(2 * least))))


def parts(size: int | Precision, found: Estimates) -> Array:
    """Each cell's part in the variance. The statistics that are furthest from done count most."""
    shares = [
        own
        / own.sum()
        * (1 if isinstance(size, int) else min(_excess(size, found.by_name[n]), 1e9) ** 4)
        for n, own in found.parts.items()
        if own.any()
    ]
    return sum(shares, np.zeros(len(found.layout.counts)))


def _first_round(facets: Facets) -> int:
    dependence, batches = facets.dependence, facets.steady.batches
    units = max(
        _FIRST_UNITS if facets.vectorized else _FIRST_SLOW_UNITS,
        _FIRST_PER_CELL * len(facets.cells),
    )
    sets = 2 * (dependence.randomisations or RANDOMISATIONS) if dependence.point_sets else 1
    return max(-(-units // batches), sets * len(facets.cells)) * dependence.members


def _excess(precision: Precision, estimate: Estimate) -> float:
    """The half-width over the half-width allowed."""
    low, high = estimate.interval(precision.confidence)
    half = (high - low) / 2
    allowed = max(precision.abs_tol or 0, (precision.rel_tol or 0) * abs(estimate.value))
    return half / allowed if allowed > 0 else math.inf if half else 0.0


def growth(facets: Facets, found: Estimates) -> float:
    """The factor by which the variance should fall, or 0 if it is done."""
    if not isinstance(precision := facets.plan.size, Precision):
        return math.inf if _adapts(facets) else 0.0
    excess = max(_excess(precision, estimate) for estimate in found.by_name.values())
    least = 2.0 if any(notice.curable for notice in found.notices) else 0.0
    return least if excess <= 1 else max(excess * excess, least)


def unmet(precision: Precision, estimates: Mapping[str, Estimate], budget: int) -> list[Notice]:
    notices = []
    for name, estimate in estimates.items():
        excess = _excess(precision, estimate)
        if excess <= 1:
            continue
        low, high = estimate.interval(precision.confidence)
        if low <= 0 <= high and precision.abs_tol is None:
            advice = "A mean of 0 meets no relative tolerance: give an absolute one, abs_tol."
        else:
            advice = "Raise max_replications, loosen the tolerance or reduce the variance."
        notices.append(
            Notice(
                f"{name!r} did not reach its precision within the budget of {budget:,} "
                f"replications: the half-width is {(high - low) / 2:.3g}. {advice}"
            )
        )
    return notices
