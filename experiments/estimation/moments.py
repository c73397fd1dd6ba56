"""Mergeable moments, kept by lane and by part of a lane."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.tabulation.views import pair_codes

_NO_SCATTER = np.empty((0, 0, 0, 0))


_ALL = np.empty((0, 2), dtype=np.int64)


@frozen(eq=False, slots=False)
class Moments:
    """count (lanes, parts), mean (…, columns) and, unless left empty, scatter (…, columns²).

    Given `pairs` of columns, the scatter is (…, pairs, 1), and is for use through `select`.
    """

    count: Array
    mean: Array
    scatter: Array
    pairs: Array = _ALL

    @classmethod
    def zeros(
        cls, lanes: int, parts: int, columns: int, scatter: bool = True, pairs: Array | None = None
    ) -> Moments:
        pairs = pairs if scatter and pairs is not None else _ALL
        shape = (len(pairs), 1) if len(pairs) else (columns, columns)
        second = np.zeros((lanes, parts, *shape)) if scatter else _NO_SCATTER
        return cls(np.zeros((lanes, parts)), np.zeros((lanes, parts, columns)), second, pairs)

    @classmethod
    def of(
        cls,
        values: Array,
        edges: Array,
        lane: int,
        parts: int,
        scatter: bool = True,
        pairs: Array | None = None,
    ) -> Moments:
        """The moments of `values` (columns, units), whose lanes from `lane` on span `edges`."""
        from vrtkit.experiments.kernels.moments import reduce

        found = cls.zeros(len(edges) - 1, parts, len(values), scatter, pairs)
        reduce(
            np.ascontiguousarray(values),
            edges,
            lane,
            found.pairs,
            found.count,
            found.mean,
            found.scatter,
        )
        return found

    def absorb(self, other: Moments, lane: int) -> None:
        """Add moments whose first lane is `lane`, in place."""
        from vrtkit.experiments.kernels.moments import merge

        own = self.count[lane:], self.mean[lane:], self.scatter[lane:]
        merge(self.pairs, *own, other.count, other.mean, other.scatter)

    def rescale(self, factor: Array) -> None:
        """Multiply each column by its factor, in place."""
        np.multiply(self.mean, factor, out=self.mean)
        if self.scatter.size:
            both = (
                factor[self.pairs].prod(axis=1)[:, None]
                if len(self.pairs)
                else np.outer(factor, factor)
            )
            np.multiply(self.scatter, both, out=self.scatter)

    @cached_property
    def _codes(self) -> Array:
        return self.pairs @ [self.mean.shape[-1], 1]

    def select(self, indices: Array) -> Moments:
        """Those of some columns."""
        scatter = self.scatter
        if len(self.pairs):
            slots = np.searchsorted(self._codes, pair_codes(indices, self.mean.shape[-1]))
            scatter = scatter[..., 0].take(slots, axis=-1)
        elif scatter.size:
            scatter = scatter.take(indices, axis=-1).take(indices, axis=-2)
        return Moments(self.count, self.mean.take(indices, axis=-1), scatter)

    def pooled(self) -> tuple[Array, Array, Array]:
        """Each lane's count, mean and scatter over all its parts."""
        if self.count.shape[1] == 1:
            return self.count[:, 0], self.mean[:, 0], self.scatter[:, 0]
        count = self.count.sum(axis=1)
        level = self.mean[np.arange(len(count)), self.count.argmax(axis=1)]
        gap = self.mean - level[:, None]
        shift = np.einsum("hp,hpc->hc", self.count / np.maximum(count, 1)[:, None], gap)
        gap -= shift[:, None]
        between = (gap * self.count[..., None]).transpose(0, 2, 1) @ gap
        return count, level + shift, self.scatter.sum(axis=1) + between

    def with_lanes(self, lanes: int) -> Moments:
        """The first so many lanes, followed by empty ones if there are fewer."""
        _, parts, columns = self.mean.shape
        found = self.zeros(lanes, parts, columns, bool(self.scatter.size), self.pairs)
        found.absorb(Moments(self.count[:lanes], self.mean[:lanes], self.scatter[:lanes]), 0)
        return found

    def by_cell(self, cells: int, tiers: int = 1) -> Moments:
        """One lane for each cell, whose parts are those of all its lanes."""

        def gathered(values: Array) -> Array:
            lanes = values.reshape(tiers, -1, cells // tiers, *values.shape[1:]).swapaxes(1, 2)
            return lanes.reshape(cells, -1, *values.shape[2:])

        scatter = gathered(self.scatter) if self.scatter.size else self.scatter
        return Moments(gathered(self.count), gathered(self.mean), scatter)

    def without(self, part: int) -> Moments:
        fields = (self.count, self.mean, self.scatter)
        return Moments(*(np.delete(values, part, axis=1) for values in fields))
