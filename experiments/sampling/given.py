"""Replications at uniforms or scores that a pilot has chosen."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import frozen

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
        return Given(self._given, self.sampler, self.layout, self.chunk).moving(self._moved)

    def _coupled(self, leader: str) -> Array:
        return self._given[leader].copy() if leader in self._given else super()._coupled(leader)


@frozen(eq=False)
class Chosen:
    """The normal scores (positions, rows) of some inputs, over a whole run.

    They stand for the uniforms, unless they are `turned`, and so go round any rotation.
    """

    scores: Mapping[str, Array]
    turned: bool

    def variates(self, sampler: Sampler, layout: Layout, chunk: Chunk) -> Variates:
        rows = slice(chunk.start, chunk.start + chunk.groups)
        scores = {name: z[:, rows].copy() for name, z in self.scores.items()}
        rotations = {} if self.turned else sampler.facets.outputs.rotations
        moved = {name: rotations[name](z) if name in rotations else z for name, z in scores.items()}
        return Variates(sampler, layout, chunk).moving(moved)
