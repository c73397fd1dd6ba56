"""Point sets that can only be made whole, kept for the chunks and inputs that share them."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.making.wiring import Wiring
from vrtkit.experiments.sampling.seeds import Seeds

_KEPT_BYTES, _FEWEST_KEPT = 2**26, 3


class WholeSets:
    def __init__(self, wiring: Wiring, seeds: Seeds) -> None:
        self._wiring, self._seeds, self._lock = wiring, seeds, threading.Lock()
        self._kept: dict[str, Array] = {}
        self._bytes = 0

    def get(self, points: Any, first_lane: int, lane: int, start: int, size: int) -> Array:
        """The set that a lane adds after its first `start` points."""
        source, dimensions = self._wiring.generated[points]
        address = ascii(("points", *source, first_lane + lane, start))
        with self._lock:
            if address not in self._kept:
                while self._bytes > _KEPT_BYTES and len(self._kept) >= _FEWEST_KEPT:
                    self._bytes -= self._kept.pop(next(iter(self._kept))).nbytes
                rng = np.random.Generator(self._seeds.generator(address))
                self._kept[address] = points.make(size, dimensions, rng)
                self._bytes += self._kept[address].nbytes
            return self._kept[address]
