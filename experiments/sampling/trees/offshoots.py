"""The inputs of some rows of a chunk's trees."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array, boxed
from vrtkit.experiments.facets.trees import Replays
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.sampling.streams.cursors import Path
from vrtkit.experiments.sampling.trees.paths import Record, Trail, Trailing
from vrtkit.experiments.sampling.variates import Variates

Start = tuple[list[tuple[str, Any]], list[Record]]


class Offshoots(Variates):
    """Rows with these `uniforms` (positions, rows) by leader, that descend from these `roots`.

    The `brood` is the number of the first among the chunk's rows, and addresses a stream's later
    draws. Brood 0 is the roots themselves. Where clones replay, each row has one of the `starts`.
    """

    def __init__(
        self,
        chunk: Variates,
        roots: Array,
        uniforms: Mapping[str, Array],
        brood: int,
        starts: Sequence[Start],
    ) -> None:
        super().__init__(chunk.sampler, chunk.layout, chunk.chunk)
        self._arguments = chunk, roots, uniforms, brood, starts
        self._chunk, self._roots, self._given, self._brood, self._starts = self._arguments
        self._address = "clone", chunk.chunk.start, brood
        self.rows = len(roots)

    def again(self) -> Variates:
        return Offshoots(*self._arguments).moving(self._moved)

    def replications(self) -> Array:
        return self._chunk.replications()[self._roots]

    def uniforms(self, name: str) -> Array:
        """A fixed parameter has none of its own."""
        found = self._given.get(self.sampler.wiring.leaders[name])
        return (
            np.full((self._inputs[name].positions, self.rows), 0.5)
            if found is None
            else found.copy()
        )

    @cached_property
    def trails(self) -> list[Trail]:
        rule, seeds = self.sampler.facets.dependence.clones, self.sampler.seeds
        if not isinstance(rule, Replays):
            return []
        return [
            Trail(rule, partial(_coin, seeds, self._address, row), list(tape), list(records))
            for row, (tape, records) in enumerate(self._starts)
        ]

    def _plain(self, name: str) -> Array:
        found = super()._plain(name)
        if not (self._inputs[name].stream and self.trails):
            return found
        return boxed(map(Trailing, found, self.trails))

    def later(self, name: str) -> Callable[[int, Path, int, int], Array]:
        if not self._brood:
            return super().later(name)
        leader = self.sampler.wiring.leaders[name]
        address, width = (*self._address, leader), self._inputs[leader].positions
        return partial(_blocks, self.sampler.seeds, address, width)


def _coin(seeds: Seeds, address: tuple[Any, ...], row: int, place: int) -> float:
    return float(seeds.along(address, row, place, 1)[0])


def _blocks(
    seeds: Seeds, address: tuple[Any, ...], width: int, row: int, path: Path, first: int, count: int
) -> Array:
    return seeds.along((*address, *path), row, first * width, count * width)
