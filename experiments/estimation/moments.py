"""Mergeable moments, kept by lane and by part of a lane."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array

_NO_SCATTER = np.empty((0, 0, 0, 0))


@frozen(eq=False)
class Moments:
    """count (lanes, parts), mean (…, columns) and, unless left empty, scatter (…, columns²)."""

    count: Array
    mean: Array
    scatter: Array

    @classmethod
    def zeros(cls, lanes: int, parts: int, columns: int, scatter: bool = True) -> Moments:
        second = np.zeros((lanes, parts, columns, columns)) if scatter else _NO_SCATTER
        return cls(np.zeros((lanes, parts)), np.zeros((lanes, parts, columns)), second)

    @classmethod
    def of(
        cls, values: Array, edges: Array, lane: int, parts: int, scatter: bool = True
    ) -> Moments:
        """The moments of `values` (columns, units), whose lanes from `lane` on span `edges`."""
        from vrtkit.experiments.kernels.moments import reduce

        found = cls.zeros(len(edges) - 1, parts, len(values), scatter)
        reduce(np.ascontiguousarray(values), edges, lane, found.count, found.mean, found.scatter)
        return found

    def absorb(self, other: Moments, lane: int) -> None:
        """Add moments whose first lane is `lane`, in place."""
        from vrtkit.experiments.kernels.moments import merge

        own = self.count[lane:], self.mean[lane:], self.scatter[lane:]
        merge(*own, other.count, other.mean, other.scatter)

    def rescale(self, factor: Array) -> None:
        """Multiply each column by its factor, in place."""
        np.multiply(self.mean, factor, out=self.mean)
        if self.scatter.size:
            np.multiply(self.scatter, np.outer(factor, factor), out=self.scatter)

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
        """The same, followed by empty lanes."""
        _, parts, columns = self.mean.shape
        found = self.zeros(lanes, parts, columns, scatter=bool(self.scatter.size))
        found.absorb(self, 0)
        return found

    def by_cell(self, cells: int) -> Moments:
        """One lane for each cell, whose parts are those of all its lanes."""

        def gathered(values: Array) -> Array:
            lanes = values.reshape(-1, cells, *values.shape[1:]).swapaxes(0, 1)
            return lanes.reshape(cells, -1, *values.shape[2:])

        scatter = gathered(self.scatter) if self.scatter.size else self.scatter
        return Moments(gathered(self.count), gathered(self.mean), scatter)

    def without(self, part: int) -> Moments:
        fields = (self.count, self.mean, self.scatter)
        return Moments(*(np.delete(values, part, axis=1) for values in fields))
