"""The layouts of a run that may have tiers, whose sizes go by their costs."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.sampling.layout import RANDOMISATIONS, Layout
from vrtkit.taxonomy.errors import DefinitionError

_UNITS = 24  # in each tier, if a third of the plan can pay for them
# A tier whose rare corrections have not shown yet seems to need nothing. Together the tiers get
# this part of the cost in equal shares, whatever they seem to need.
_EVEN = 0.1
_DOUBLING = 3.0  # what doubling a point set is taken to divide its variance by
_MARGIN, _LEAST_GROWTH, _MOST_GROWTH = 1.1, 1.15, 8


def first(facets: Facets, budget: int) -> Layout:
    """The best layout within the cost of so many replications of the experiment's own model."""
    if not facets.tiers:
        return Layout.first(facets, budget)
    dependence, ones = facets.dependence, np.ones(len(facets.tiers) * len(facets.cells), int)
    batches = facets.steady.batches
    layout = Layout(facets.cells, dependence.members, 0, ones, batches, tiers=facets.tiers)
    one_each = float(_costs(layout).sum())
    room, fewest = int(budget / one_each + 1e-9), dependence.randomisations or 2
    if room < fewest:
        raise DefinitionError(
            f"A plan of {budget:,} is too small for an interval from {len(ones):,} tiers and "
            f"strata: it takes the cost of at least {math.ceil(fewest * one_each):,} runs."
        )
    least = ones * max(min(room // 3, _UNITS // len(facets.cells)), 2)
    if dependence.point_sets:
        sets = dependence.randomisations or min(RANDOMISATIONS, max(room // 2, 2))
        layout, least = evolve(layout, randomisations=sets), ones
    counts = _afforded(least, _shares(layout).ravel(), _costs(layout).ravel(), budget)
    for point_set in set(dependence.point_sets.values()):
        counts = point_set.usable(counts, fixed=True)
    return evolve(layout, counts=counts)


def grown(layout: Layout, factor: float, budget: int, parts: Array) -> Layout | None:
    """As `Layout.grown`. Tiers grow by the `parts` that their cells have in the variance."""
    if not layout.tiers:
        return layout.grown(factor, budget)
    counts, costs, parts = layout.by_tier(layout.counts), _costs(layout), layout.by_tier(parts)
    if layout.randomisations:
        found = _doubled(counts, costs, parts, factor, min(budget, _MOST_GROWTH * layout.cost))
    else:
        most, aim = min(budget, 2 * _MOST_GROWTH * layout.cost), _MARGIN * factor
        found = _scaled(counts, _shares(layout), costs, parts, max(aim, _LEAST_GROWTH), most)
    larger = evolve(layout, counts=found.ravel())
    return larger if layout.replications < larger.replications and larger.cost <= budget else None


def _costs(layout: Layout) -> Array:
    """(tiers, strata): that of one more group in each lane."""
    return layout.by_tier(layout.costs * (layout.lanes_per_cell * layout.members))


def _shares(layout: Layout) -> Array:
    return np.outer([tier.share for tier in layout.tiers], layout.cells.share)


def _afforded(
    least: Array,
    share: Array,
    cost: Array,
    budget: float,
    enough: Callable[[Array], bool] = lambda counts: False,
) -> Array:
    """Counts in these shares and none below `least`: the most within budget, or just `enough`."""
    low, high = 0.0, budget / float(share @ cost)
    for _ in range(48):
        counts = np.maximum(least, np.floor(share * (middle := (low + high) / 2)))
        low, high = (low, middle) if counts @ cost > budget or enough(counts) else (middle, high)
    more = np.maximum(least, np.floor(share * high))
    found = more if more @ cost <= budget else np.maximum(least, np.floor(share * low))
    return found.astype(np.int64)


def _scaled(
    counts: Array, planned: Array, cost: Array, parts: Array, factor: float, budget: float
) -> Array:
    """The counts (tiers, strata) of independent units that divide the variance by a factor.

    `parts` are the cells' shares of the variance. Each tier keeps half of its `planned` share.
    """
    each, planned = cost[:, 0], planned / (planned * cost).sum()
    wanted = np.sqrt(parts.sum(axis=1) * counts.sum(axis=1) / each)
    wanted = np.maximum(wanted / (wanted @ each or 1), planned.sum(axis=1) / 2)
    wanted = np.maximum(wanted, _EVEN / len(each) / each)
    share = planned * (wanted / planned.sum(axis=1))[:, None]
    variances, aim = (parts * counts).ravel(), parts.sum() / factor

    def enough(more: Array) -> bool:
        return bool(0 < (variances / more).sum() <= aim)

    found = _afforded(counts.ravel(), share.ravel(), cost.ravel(), budget, enough)
    return found.reshape(counts.shape)


def _doubled(counts: Array, cost: Array, parts: Array, factor: float, budget: float) -> Array:
    """The same for point sets, where the tier that gains most for its cost is doubled each time."""
    spent, left = (counts * cost).sum(axis=1), parts.sum(axis=1) + 1e-300
    growth, aim = np.ones(len(spent), dtype=np.int64), left.sum() / factor
    while (room := spent <= budget - spent.sum()).any():
        starved = room & (spent < _EVEN / 2 * spent.mean())
        if left.sum() <= aim and not starved.any():
            break
        gains = np.where(starved if starved.any() else room, left / spent, -1)
        # What is left of a round's budget is not for the tiers that gain little.
        if not starved.any() and factor < np.inf and gains.max() < (left / spent).max() / 8:
            break
        best = np.argmax(gains)
        growth[best], spent[best], left[best] = (
            2 * growth[best],
            2 * spent[best],
            left[best] / _DOUBLING,
        )
    return counts * growth[:, None]
