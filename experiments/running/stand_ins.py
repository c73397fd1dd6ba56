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
from vrtkit.experiments.sampling.tiers.narrowing import narrowed
from vrtkit.experiments.uniforms.point_sets import LatinHypercube
from vrtkit.taxonomy.errors import ModelError

_CLEAR, _SLOW = 1e-3, 0.05  # seconds that a timer measures well, and that are no call's overhead
_MOST_TIMED, _GROWTH, _TRIES, _BUSY = 2**14, 32, 4, 1.2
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
        plan=Allocation(facets.plan.size, steady=facets.steady, tiers=tuple(tiers)),
        statistics=evolve(facets.statistics, combined=combined, known=None),
    )


def cost(facets: Facets, name: str, planned: int) -> float:
    """A stand-in's time for a row over the model's, to the nearest power of √2."""
    ratio = _seconds(facets, name, _MOST_TIMED) / _seconds(facets, OWN, max(planned // 32, 32))
    return float(2 ** (round(2 * math.log2(ratio)) / 2))


def _seconds(facets: Facets, name: str, most: int) -> float:
    """What one more row adds to a chunk. As a model's trial is, it is found outside any plan."""
    own = facets.outputs.stand_ins[name].facets if name else facets
    known = _SECONDS.setdefault(own.outputs.models[0].trial, {})
    if (key := sum(x.positions for x in narrowed(facets, (name,)).inputs.values())) not in known:
        known[key] = _timed(plain(facets, [Tier(((name,),), (1.0,), 1.0, 1.0)]), most)
    return known[key]


def _timed(facets: Facets, most: int) -> float:
    members, batches = facets.dependence.members, facets.steady.batches
    layout = Layout(facets.cells, members, 0, np.array([most]), batches, tiers=facets.tiers)
    work = Work(facets.replace(tolerant=True), Seeds(0, TRIAL), layout, 2**20, 0, 1, False)
    (sampler,), whole = work.samplers, next(layout.chunks(None, most))

    def seconds(groups: int) -> float:
        """Tried again if the processor was elsewhere for much of it, which only ever adds time."""
        took = math.inf
        for _ in range(_TRIES):
            started, used = time.perf_counter(), time.thread_time()
            with suppress(ModelError):
                work(whole.first(groups))
            took = min(took, time.perf_counter() - started)
            if took > _SLOW or took < _BUSY * (time.thread_time() - used):
                break
        return took

    seconds(1)  # builds the tables
    groups, most = 1, min(most // members, sampler.chunk_groups(members, _MOST_TIMED))
    last = first = seconds(1)
    # A chunk has an overhead, and so may a model's call, as when it loops over steps.
    wanted = _CLEAR + 2 * first if first < _SLOW else 0
    while groups < most and last - first < wanted / 2:
        growth = min(wanted / max(last - first, 1e-9), _GROWTH)
        last = seconds(groups := min(int(groups * growth), most))
    each = max((last - first) / (groups - 1), last / groups / 16) if groups > 1 else last
    return each / members


class Comparing(Keeping):
    """A run of `plain` facets. Each tier is one Latin hypercube, whose units count as independent.

    A dozen independent units often miss one end of an input, and a fit to them is then far out.
    """

    def __init__(self, facets: Facets, *arguments: Any) -> None:
        random = [name for name, given in facets.inputs.items() if given.random]
        spread = evolve(
            facets.dependence, point_sets=FrozenMap((n, LatinHypercube()) for n in random)
        )
        super().__init__(facets.replace(dependence=spread), *arguments)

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
