"""Point sets: many replications whose uniforms are spread evenly, and randomised as a whole."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import ClassVar

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import DefinitionError

_BITS = 32


@frozen(eq=False)
class Block:
    """Which points are wanted: some dimensions of consecutive points, from several sets.

    Set i takes columns edges[i] to edges[i + 1] of the answer, for its points from number first[i]
    on. In this round of the run it grows from `had[i]` points to `has[i]`. The six uniforms in
    keys[d, i] are its randomisation in the d-th of `dimensions`, and `noise()` gives independent
    uniforms in the shape of the answer. For a set that can only be made whole, `whole(i, start, n)`
    gives all the dimensions of the n points from number `start` on.
    """

    dimensions: Array
    edges: Array
    first: Array
    had: Array
    has: Array
    keys: Array
    noise: Callable[[], Array]
    whole: Callable[[int, int, int], Array]


class PointSet(ABC):
    """A randomised point set. Each point on its own must be uniform on the cube."""

    most_dimensions: ClassVar[float] = np.inf

    @property
    @abstractmethod
    def name(self) -> str: ...

    def usable(self, counts: Array, fixed: bool) -> Array:
        """The best sizes up to these, given whether the number of randomisations is `fixed`."""
        return counts

    @abstractmethod
    def points(self, block: Block) -> Array:
        """An array (dimensions, points) of values strictly inside (0, 1)."""


def powers_of_two(counts: Array) -> Array:
    return np.left_shift(1, np.frexp(counts)[1] - 1, dtype=np.int64)


class Extensible(PointSet):
    """A sequence whose first 2ᵐ points are a good set for every m."""

    def usable(self, counts: Array, fixed: bool) -> Array:
        return powers_of_two(counts)

    def points(self, block: Block) -> Array:
        if block.has.max() > 2**_BITS:
            raise DefinitionError(
                f"A set of {self.name} points holds at most {2**_BITS:,}. Ask for more "
                "randomisations."
            )
        self.fill(block, out := np.empty((len(block.dimensions), block.edges[-1])))
        return out

    @abstractmethod
    def fill(self, block: Block, out: Array) -> None:
        """Write the points."""


@frozen
class Sobol(Extensible):
    """SciPy's Sobol' sequence under a nested scramble."""

    name = "Sobol'"
    most_dimensions = 21201

    def fill(self, block: Block, out: Array) -> None:
        from vrtkit.experiments.kernels.points import sobol

        dimensions = min(1 << int(block.dimensions.max()).bit_length(), self.most_dimensions)
        # Rounded up, so that a growing run seldom makes them anew.
        directions = _directions(dimensions, max(int(block.has.max()).bit_length() | 1, 13))
        sobol(directions[block.dimensions], block.first, block.edges, block.keys, out)


@lru_cache(maxsize=64)
def _directions(dimensions: int, bits: int) -> Array:
    """Direction numbers, as 32-bit fractions, for sets of up to 2**(bits - 1) points."""
    from scipy.stats import qmc

    # SciPy does not expose them, but in its Gray-code order point 2**(k + 1) - 1 is the k-th.
    engine = qmc.Sobol(dimensions, scramble=False, bits=_BITS)
    engine.random(1)
    found = np.zeros((dimensions, bits), dtype=np.uint32)
    for k in range(bits - 1):
        if k:
            engine.fast_forward(2**k - 1)
        found[:, k] = engine.random(1)[0] * 2.0**_BITS
    return found


@frozen
class LatinHypercube(PointSet):
    """One point in each of m equal cells of every axis. Each round adds a hypercube of its own."""

    name = "Latin hypercube"

    def points(self, block: Block) -> Array:
        from vrtkit.experiments.kernels.points import latin

        out = block.noise()
        latin(block.has - block.had, block.first - block.had, block.edges, block.keys, out)
        return out
