"""Searching all round, with the inputs' normal scores spread wider than they are.

It finds outcomes that give no level to climb, and regions that a climb has passed by.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from vrtkit.experiments.frozen import Array
from vrtkit.experiments.laws import tails
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.variates import Variates


class Widened(Variates):
    """The named inputs' scores times `spread`. The log ratio for that is added to `log_ratio`."""

    def __init__(
        self,
        names: Collection[str],
        spread: float,
        log_ratio: Array,
        sampler: Sampler,
        layout: Layout,
        chunk: Chunk,
    ) -> None:
        super().__init__(sampler, layout, chunk)
        self._names, self._spread, self._log_ratio = names, spread, log_ratio
        self._counted: set[str] = set()

    def again(self) -> Variates:
        scratch = np.zeros(self.rows)
        return Widened(self._names, self._spread, scratch, self.sampler, self.layout, self.chunk)

    def _coupled(self, leader: str) -> Array:
        u = super()._coupled(leader)
        if leader not in self._names:
            return u
        z = tails.scores(*tails.split(u))
        if leader not in self._counted:
            self._counted.add(leader)
            self._log_ratio += (np.log(self._spread) - (self._spread**2 - 1) * z * z / 2).sum(
                axis=0
            )
        return tails.from_scores(self._spread * z)


def flattened(log_weights: Array) -> Array:
    """The weights to the highest power, up to 1, at which half of the hits, or 20, still count."""
    hits = np.isfinite(log_weights)
    for power in 0.7 ** np.arange(20):
        weights = np.exp(power * (log_weights[hits] - log_weights.max()))
        if weights.sum() ** 2 >= min(hits.sum() / 2, 20) * np.square(weights).sum():
            break
    return log_weights if power == 1 else power * log_weights
