"""What pilots can learn of stand-ins: what each costs, and how each follows the model."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.estimation import table
from vrtkit.experiments.estimation.fit import Fit
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.tabulation.readings import SEAT
from vrtkit.experiments.facets.tiers import OWN, Tier
from vrtkit.experiments.running.run import Keeping
from vrtkit.experiments.running.work import Work
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.sampling.seeds import TRIAL, Seeds
from vrtkit.taxonomy.errors import ModelError

_CLEAR, _SLOW = 2e-3, 0.05  # seconds that a timer measures well, and that are too long to repeat
_MOST_TIMED = 2**13
# By a model's trial, and the numbers drawn for it. So a seed gives one result within a process.
_SECONDS: WeakKeyDictionary[Any, dict[int, float]] = WeakKeyDictionary()


def plain(facets: Facets, tiers: Sequence[Tier]) -> Facets:
    """With these tiers and no strata or point sets. The statistics are those of the first model."""
    first = tuple(
        tuple(float(i == j == 0) for j in range(len(tier.models))) for i, tier in enumerate(tiers)
    )
    combined = FrozenMap(dict.fromkeys(facets.columns.statistics.names, first))
    return facets.replace(
        dependence=evolve(facets.dependence, point_sets=FrozenMap(), randomisations=None),
        plan=Allocation(facets.plan.size, steady=facets.plan.steady, tiers=tuple(tiers)),
        statistics=evolve(facets.statistics, combined=combined, known=None),
    )


def cost(facets: Facets, name: str, planned: int) -> float:
    """A stand-in's time for a row over the model's, to the nearest power of √2."""
    ratio = _seconds(facets, name, _MOST_TIMED) / _seconds(facets, OWN, max(planned // 32, 32))
    return float(2 ** (round(2 * math.log2(ratio)) / 2))


def _seconds(facets: Facets, name: str, most: int) -> float:
    """What one more row adds to a chunk. As a model's trial is, it is found outside any plan."""
    facets = plain(facets, [Tier(((name,),), (1.0,), 1.0, 1.0)]).replace(tolerant=True)
    members, batches = facets.dependence.members, facets.plan.steady.batches
    layout = Layout(facets.cells, members, 0, np.array([most]), batches, tiers=facets.tiers)
    work = Work(facets, Seeds(0, TRIAL), layout, 2**20, 0, 1, False)
    (sampler,), whole = work.samplers, next(layout.chunks(None, most))
    own = facets.outputs.stand_ins[name].facets if name else facets
    known = _SECONDS.setdefault(own.outputs.models[0].trial, {})
    if (key := sum(sampler.facets.inputs[each].positions for each in sampler.drawn)) in known:
        return known[key]

    def timed(groups: int, repeats: int) -> float:
        started = time.perf_counter()
        with suppress(ModelError):
            work(whole.first(groups))
        took = time.perf_counter() - started
        return min(took, timed(groups, repeats - 1)) if repeats and took < _SLOW else took

    if sampler.vectorized:
        timed(1, 0)  # builds the tables
    groups, most = 1, min(most // members, sampler.chunk_groups(members, _MOST_TIMED))
    last = first = timed(1, 1)
    while 4 * groups <= most and last < max(_CLEAR, 3 * first * sampler.vectorized):
        last = timed(groups := 4 * groups, 0)
    last = min(last, timed(groups, 0)) if groups > 1 and last < _SLOW else last
    each = max((last - first) / (groups - 1), last / groups / 16) if groups > 1 else last
    return known.setdefault(key, each / members)


class Comparing(Keeping):
    """A run of `plain` facets."""

    def influences(self) -> list[dict[str, Array]]:
        """For each tier and statistic, the first-order part (models, units) of each unit."""
        layout, count = self.layout, len(self.readings[SEAT])
        ends = np.cumsum([len(each.cells) for each in self._state.kept])[:-1]

        @cache
        def rows(fit: Fit) -> table.Table:
            return table.tabulate(self.readings, fit.columns, count)

        found: list[dict[str, Array]] = [{} for _ in layout.tiers]
        for name, analysis in self.analyses().items():
            with np.errstate(all="ignore"):
                slope = analysis.fit.direction(analysis.linear)[0]
            parts: list[list[Array]] = [[] for _ in layout.tiers]
            chunks = np.split(analysis.fit.along(slope, rows(analysis.fit)), ends)
            for kept, values in zip(self._state.kept, chunks, strict=True):
                tier = layout.tier_of(kept.chunk)
                shape = len(layout.tiers[tier].models), layout.members, -1
                parts[tier].append(values.reshape(shape).mean(axis=1))
            for own, each in zip(found, parts, strict=True):
                own[name] = np.hstack(each)
        return found
