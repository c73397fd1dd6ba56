"""The plan's strata, worked out against the dependence: cells, their probabilities and shares."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.strata import MOST_STRATA, Axis, Cuts
from vrtkit.taxonomy.errors import DefinitionError


@frozen(eq=False)
class Cells:
    """The cells that are sampled. Cell h lies in stratum `strata[a][h]` of axis a."""

    axes: tuple[Axis, ...]
    strata: tuple[Array, ...]
    probability: Array
    share: Array

    def __len__(self) -> int:
        return len(self.share)


def cells(plan: Allocation, leaders: Mapping[str, str]) -> Cells:
    """The product of the axes. Axes that turn out to cut the same uniform become one."""
    axes: list[Axis] = []
    for axis in plan.in_force:
        axis = evolve(axis, places=tuple({(leaders[name], at): 0 for name, at in axis.places}))
        for other in [other for other in axes if set(other.places) & set(axis.places)]:
            axes.remove(other)
            axis = _merge(other, axis)
        axes.append(axis)
    sizes = [len(axis.cuts) for axis in axes]
    if math.prod(sizes) > MOST_STRATA:
        raise DefinitionError(f"{math.prod(sizes):,} strata are past the limit of {MOST_STRATA:,}.")

    def product(parts: list[Array]) -> Array:
        return reduce(np.multiply.outer, parts, np.ones(())).ravel()

    probability = product([axis.cuts.probabilities for axis in axes])
    share = product([_shares(axis) for axis in axes])
    kept = np.flatnonzero(share)
    share = share[kept] if plan.shares is None else np.array(plan.shares)
    strata = np.unravel_index(kept, sizes) if axes else ()
    return Cells(tuple(axes), strata, probability[kept] / probability.sum(), share / share.sum())


def _shares(axis: Axis) -> Array:
    return axis.cuts.probabilities if axis.shares is None else np.array(axis.shares)


def _merge(a: Axis, b: Axis) -> Axis:
    cuts = a.cuts.refine(b.cuts)
    shares = cuts.probabilities * _emphasis(a, cuts) * _emphasis(b, cuts)
    return Axis(tuple(dict.fromkeys(a.places + b.places)), cuts, tuple(shares))


def _emphasis(axis: Axis, finer: Cuts) -> Array:
    """How much more than its proportional share the axis gives to each finer stratum."""
    emphasis: Array = _shares(axis) / axis.cuts.probabilities
    return emphasis[axis.cuts.locate(finer.middles())]
