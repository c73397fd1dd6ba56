"""Replications at uniforms that a pilot has chosen."""

from __future__ import annotations

from collections.abc import Mapping

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.variates import Variates


class Given(Variates):
    """The named inputs take these uniforms, (positions, rows). Any others are drawn as usual."""

    def __init__(
        self, given: Mapping[str, Array], sampler: Sampler, layout: Layout, chunk: Chunk
    ) -> None:
        super().__init__(sampler, layout, chunk)
        self._given = given

    def again(self) -> Variates:
        return Given(self._given, self.sampler, self.layout, self.chunk)

    def _coupled(self, leader: str) -> Array:
        return self._given[leader].copy() if leader in self._given else super()._coupled(leader)
