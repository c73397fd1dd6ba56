"""Which replications are run, in what order, and which of them are independent.

A *group* is the replications that couplings tie together: one, if there are none. A *lane* is a run
of groups in one cell: the whole cell, or one randomisation of a point set in it. The independent
*units* of a cell are its groups, their batches, or else its randomisations. Every standard
error rests on these.

A run grows in rounds. A round adds groups to each lane, lane after lane, and is cut into chunks.
Lanes go through the cells once for each randomisation, so a round can add randomisations too.

A plan with tiers has all of that once for each tier, one after another. No chunk spans two, and the
number of randomisations is fixed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.cells import Cells
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.tiers import Tier
from vrtkit.taxonomy.errors import DefinitionError

# Enough for Student's t to be within 9% of the normal, and few enough to leave each set large.
RANDOMISATIONS = 16
# A round aims a little over its forecast, as falling just short costs a whole further round.
_MARGIN, _LEAST_GROWTH, _MOST_GROWTH = 1.1, 1.25, 8


@frozen(eq=False, slots=False)
class Chunk:
    """Consecutive groups of one round.

    Its lanes begin with `lane` and span `edges`, counted from the chunk's first group, so the outer
    two may overhang it. They had `had` groups before this round.
    """

    start: int
    groups: int
    lane: int
    edges: Array
    had: Array

    @classmethod
    def of(cls, start: int, groups: int) -> Chunk:
        """So many groups in one lane, which had none before."""
        return cls(start, groups, 0, np.array([0, groups]), np.zeros(1, np.int64))

    @cached_property
    def inside(self) -> Array:
        return np.minimum(np.maximum(self.edges, 0), self.groups)

    def first(self, groups: int) -> Chunk:
        return self.between(0, groups)

    def between(self, start: int, stop: int) -> Chunk:
        first, last = np.searchsorted(self.edges, [start, stop - 1], side="right") - 1
        edges, had = self.edges[first : last + 2] - start, self.had[first : last + 1]
        return Chunk(self.start + start, stop - start, self.lane + int(first), edges, had)

    @cached_property
    def lanes(self) -> Array:
        """The lane of each group."""
        return np.repeat(self.lane + np.arange(len(self.had)), np.diff(self.inside))


@frozen(eq=False)
class Layout:
    """`counts[h]` groups in each lane of cell h. With `tiers`, the cells are there once for each.

    Without a point set `randomisations` is 0. It is `fixed` if the user chose it.
    """

    cells: Cells
    members: int
    randomisations: int
    counts: Array
    batches: int = 1
    fixed: bool = True
    tiers: tuple[Tier, ...] = ()

    @classmethod
    def first(cls, facets: Facets, replications: int) -> Layout:
        """The best layout within this many replications, for the experiment's own model."""
        cells, dependence = facets.cells, facets.dependence
        batches = facets.steady.batches
        members, size = dependence.members, len(cells)
        groups = replications // members
        asked = dependence.randomisations
        # A cell with one unit borrows its spread from its neighbour, if it has one.
        alone = size == 1 and (batches == 1 or dependence.point_sets)
        fewest = (asked or (2 if alone else 1)) * size
        if groups < fewest:
            needs = [f"{size:,} strata"] * (size > 1) + [f"groups of {members}"] * (members > 1)
            needs += [f"{asked} randomisations"] * bool(asked)
            long = batches == 1 and facets.has_series
            raise DefinitionError(
                f"A plan of {replications:,} replications is too small for "
                f"{' and '.join(needs) or 'an interval'}: it takes at least {fewest * members:,}"
                f"{', or vr.batch_means to cut up one long run' * long}."
            )
        if not dependence.point_sets:
            least = np.full(size, 2 if groups >= 2 * size else 1)
            return cls(cells, members, 0, _apportion(least, groups, cells.share), batches)
        lanes = asked or min(RANDOMISATIONS, groups // size)
        counts = _apportion(np.ones(size, dtype=np.int64), groups // lanes, cells.share)
        for point_set in set(dependence.point_sets.values()):
            counts = point_set.usable(counts, fixed=bool(asked))
        sets = asked or groups // int(counts.sum())
        return cls(cells, members, sets, counts, batches, fixed=bool(asked))

    @property
    def leading(self) -> Layout:
        """That of the first tier alone."""
        return evolve(self, counts=self.counts[: len(self.cells)], tiers=())

    @property
    def depth(self) -> int:
        """The number of tiers. A plan that has none counts as one."""
        return len(self.tiers) or 1

    def by_tier(self, cells: Array) -> Array:
        return cells.reshape(-1, len(self.cells))

    def tier_of(self, chunk: Chunk) -> int:
        return chunk.lane // (self.lanes_per_cell * len(self.cells))

    @property
    def probability(self) -> Array:
        """Each cell's, within its tier."""
        return np.tile(self.cells.probability, self.depth)

    @property
    def costs(self) -> Array:
        """That of a replication in each cell."""
        return np.repeat([tier.cost for tier in self.tiers] or 1.0, len(self.cells))

    @property
    def cost(self) -> int:
        """That of all replications, in runs of the experiment's own model."""
        return math.ceil(self.allocation @ self.costs - 1e-6) if self.tiers else self.replications

    def spent(self, earlier: Layout | None, groups: int) -> int:
        """The cost of so many groups, which end in the round that began at `earlier`."""
        if not self.tiers:
            return groups * self.members
        had = earlier.allocation if earlier else np.zeros_like(self.counts)
        rows, more = groups * self.members - had.sum(), self.allocation - had
        return int((had + np.clip(rows - (np.cumsum(more) - more), 0, more)) @ self.costs)

    def grown(self, factor: float, budget: int) -> Layout | None:
        """A larger layout, for a variance `factor` times less, if the budget has room for one."""
        now = self.replications
        if not self.randomisations:
            wanted = math.ceil(now * min(max(_MARGIN * factor, _LEAST_GROWTH), _MOST_GROWTH))
            groups = min(wanted, budget) // self.members
            larger = evolve(self, counts=_apportion(self.counts, groups, self.cells.share))
        elif not self.fixed and min(_MARGIN * factor, budget / now) < 2:
            # More randomisations need no margin, since they shorten Student's t as well.
            room = budget * self.randomisations // now
            wanted = math.ceil(min(self.randomisations * max(factor, _LEAST_GROWTH), room))
            larger = evolve(self, randomisations=wanted)
        else:
            # Doubling keeps a net a net, and at best divides its variance by 8.
            growth = min(factor ** (1 / 3), _MOST_GROWTH, budget / now)
            larger = evolve(self, counts=self.counts << max(int(math.log2(growth)), 1))
        return larger if now < larger.replications <= budget else None

    @property
    def lanes_per_cell(self) -> int:
        return self.randomisations or 1

    @property
    def lanes(self) -> int:
        return len(self.counts) * self.lanes_per_cell

    @property
    def allocation(self) -> Array:
        """The replications in each cell."""
        return self.counts * (self.lanes_per_cell * self.members)

    @property
    def replications(self) -> int:
        return int(self.allocation.sum())

    def chunks(self, earlier: Layout | None, most_groups: int | Sequence[int]) -> Iterator[Chunk]:
        """The round that takes an earlier layout to this one. Each tier may have its own size."""
        has = self.by_lane
        had = np.zeros_like(has)
        if earlier:
            had[: earlier.lanes] = earlier.by_lane
        edges = np.append(0, np.cumsum(has - had))
        whole = Chunk(int(had.sum()), int(edges[-1]), 0, edges, had)
        ends = edges[:: len(has) // self.depth].tolist()
        sizes = np.broadcast_to(most_groups, len(ends) - 1).tolist()
        for first, last, size in zip(ends, ends[1:], sizes, strict=False):
            for start in range(first, last, size):
                yield whole.between(start, min(start + size, last))

    @property
    def by_lane(self) -> Array:
        return np.tile(self.by_tier(self.counts), self.lanes_per_cell).ravel()


def _apportion(least: Array, total: int, share: Array) -> Array:
    """Whole numbers with this total, none below `least`, as near to the shares as can be."""
    spare = total - int(least.sum())
    if spare <= 0:
        return least
    wanted = np.maximum(share * total - least, 0)
    exact = wanted * (spare / wanted.sum())
    counts = np.floor(exact + 1e-9).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: spare - counts.sum()]] += 1
    return least + counts
