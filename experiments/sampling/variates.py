"""The inputs of one chunk: from addresses to uniforms, and from uniforms to variates."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.making.chain import Chain
from vrtkit.experiments.facets.making.wiring import Source
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.facets.strata import Place
from vrtkit.experiments.laws.recorded import Recorded
from vrtkit.experiments.sampling.failures import MOST_KEPT, Failure
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler, Standard
from vrtkit.experiments.sampling.streams.cursors import Path, Supply
from vrtkit.experiments.uniforms.maps import reflect
from vrtkit.experiments.uniforms.point_sets import Block


class Variates(Chain):
    """Each input is drawn when first read. Rows go member by member."""

    def __init__(self, sampler: Sampler, layout: Layout, chunk: Chunk) -> None:
        self.sampler, self.layout, self.chunk = sampler, layout, chunk
        super().__init__(sampler.facets.links, sampler.rows, sampler.facets.outputs.rotations)
        self.rows = chunk.groups * layout.members

    def _forget(self) -> None:
        super()._forget()
        self._uniforms: dict[str, Array] = {}
        self._standard: dict[Standard | None, Array] = {}

    def again(self) -> Variates:
        """The same inputs, before any function has written into them or drawn from them."""
        return Variates(self.sampler, self.layout, self.chunk).moving(self._moved)

    def rewound(self) -> Self:
        """With each stream back at its first draw, for another model to read."""
        self._values = {n: x for n, x in self._values.items() if not self._inputs[n].stream}
        return self

    def moving(self, scores: Mapping[str, Array]) -> Self:
        """Have some inputs, none yet made, take these normal scores (positions, rows), unturned."""
        self._moved = {**self._moved, **scores}
        return self

    def numbers(self, places: Sequence[Place]) -> Array:
        """The uniforms at these places, (rows, places)."""
        u = np.array([self.uniforms(name)[at] for name, at in places])
        return np.add(u, 1, out=u, where=u < 0).T

    def replications(self) -> Array:
        """The number of each row's replication."""
        members = self.layout.members
        first = (self.chunk.start + np.arange(self.chunk.groups)) * members
        return (first + np.arange(members)[:, None]).ravel()

    @cached_property
    def cells(self) -> Array:
        """The cell of each row."""
        return np.tile(self.chunk.lanes % len(self.layout.cells), self.layout.members)

    def _independent(self, source: Source) -> Array:
        (name, member), chunk, seeds = source, self.chunk, self.sampler.seeds
        positions = self._inputs[name].positions
        noise = partial(seeds.uniforms, name, positions, chunk.start, chunk.groups, 2 * member)
        if source not in self.sampler.wiring.point_sets:
            return noise()
        point_set, dimensions = self.sampler.wiring.point_sets[source]
        keys = seeds.uniforms(name, positions, 6 * chunk.lane, 6 * len(chunk.had), 2 * member + 1)
        first = chunk.had + (chunk.inside - chunk.edges)[:-1]
        has = chunk.had + np.diff(chunk.edges)
        keys = keys.reshape(positions, -1, 6)
        whole = partial(self.sampler.whole_sets.get, point_set, chunk.lane)
        block = Block(dimensions, chunk.inside, first, chunk.had, has, keys, noise, whole)
        return point_set.points(block)

    def _coupled(self, leader: str) -> Array:
        routes, shape = self.sampler.wiring.routes[leader], self._inputs[leader].shape
        sources = {source: self._independent(source) for source in {r.source for r in routes}}
        if len(routes) == 1:
            return sources[routes[0].source]
        u = np.empty((math.prod(shape), len(routes), self.chunk.groups))
        for member, route in enumerate(routes):
            if route.maps == (reflect,):
                np.subtract(1, sources[route.source], out=u[:, member])
            else:
                u[:, member] = route.move(sources[route.source].T, shape).T
        return u.reshape(-1, self.rows)

    def uniforms(self, name: str) -> Array:
        """The uniforms (positions, rows) of the input's leader, after dependence and strata."""
        leader = self.sampler.wiring.leaders[name]
        u = self._uniforms.get(leader)
        if u is None:
            u, cells = self._coupled(leader), self.layout.cells
            for axis, strata in zip(cells.axes, cells.strata, strict=True):
                for at in [at for place, at in axis.places if place == leader]:
                    u[at] = axis.cuts.squeeze(u[at], strata[self.cells])
            if self.sampler.keeps_uniforms(name):
                self._uniforms[leader] = u
        return u

    def _plain(self, name: str) -> Array:
        """For a stream, each row's Cursor."""
        given = self._inputs[name]
        if given.stream:
            return self._supply(name, given).fresh()
        if isinstance(given.law, Recorded):
            return given.law.read(self._places(), given.positions)
        return self._inverted(name)

    def _inverted(self, name: str) -> Array:
        key, loc, scale = self.sampler.twins.get(name, (None, 0, 1))
        x = self._standard.pop(key, None)
        if x is None:
            x = self.sampler.inverter(name)(self.uniforms(name)[: self._inputs[name].positions])
        twins = (other for other, (own, *_) in self.sampler.twins.items() if own == key)
        if any(other != name and other not in self._values for other in twins):
            self._standard[key], x = x, x * scale
        elif scale != 1:
            x *= scale
        return np.add(x, loc, out=x) if loc else x

    def failures(self, problems: Mapping[int, str]) -> list[Failure]:
        """The first of the rows that had these problems, with their inputs as they were drawn."""
        numbers, again = self.replications(), self.again()
        rows = sorted(problems, key=numbers.__getitem__)[:MOST_KEPT]
        names = [
            name for name in self.sampler.facets.needed if rows and not self._inputs[name].stream
        ]
        inputs = {name: again.argument(name)[rows].tolist() for name in names}
        return [
            Failure(int(numbers[row]), problems[row], {name: x[i] for name, x in inputs.items()})
            for i, row in enumerate(rows)
        ]

    def _places(self) -> Array:
        return self.sampler.skipped + self.replications()

    def later(self, name: str) -> Callable[[int, Path, int, int], Array]:
        """What gives a stream's uniforms past the leading ones.

        The draws sit in an array of objects, through which the garbage collector cannot see a
        cycle. So this must not refer back to whatever holds that array.
        """
        return partial(_blocks, self.sampler, self.chunk, self.sampler.wiring.leaders[name])

    def _supply(self, name: str, stream: Marginal) -> Supply:
        if isinstance(stream.law, Recorded):
            return Supply.recorded(name, stream, self._places())
        u = np.ascontiguousarray(self.sampler.turn(name)(self.uniforms(name)).T)
        blocks = self.later(name)
        keeps = self.sampler.readers[Ref(name)] > 1
        if stream.law.parents:
            return Supply.conditional(name, stream, self.law(name), u, blocks, keeps)
        invert, overwrite = self.sampler.stream_inverters(name)
        return Supply(name, stream, invert(u), u, blocks, invert, overwrite, keeps)


def _blocks(
    sampler: Sampler, chunk: Chunk, leader: str, row: int, path: Path, first: int, count: int
) -> Array:
    """Uniforms past the leading ones. Couplings and common numbers reach them all."""
    member, group = divmod(row, chunk.groups)
    route, given = sampler.wiring.routes[leader][member], sampler.facets.inputs[leader]
    address, width = (*route.source, *path), given.positions
    u = sampler.seeds.along(address, chunk.start + group, first * width, count * width)
    return route.move(u.reshape(count, width), given.shape).ravel()
