"""Strata, as intervals of the uniform behind an input.

They hold their probabilities whatever law later turns that uniform into a variate.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.base import Univariate
from vrtkit.experiments.laws.numerics import tails
from vrtkit.taxonomy.errors import DefinitionError

MOST_STRATA = 1_000_000

Place = tuple[str, int]  # an input and one of its positions


@frozen(slots=False)
class Cuts:
    """A partition of (0, 1). Each cut has the probability below and above it, ends included."""

    below: Array = array_field()
    above: Array = array_field()

    @classmethod
    def between(cls, below: Array, above: Array) -> Cuts:
        return cls(np.concatenate([[0], below, [1]]), np.concatenate([[1], above, [0]]))

    @classmethod
    def of(cls, probabilities: Sequence[float]) -> Cuts:
        return cls.between(np.cumsum(probabilities[:-1]), np.cumsum(probabilities[:0:-1])[::-1])

    @classmethod
    def equal(cls, law: Univariate | None, count: int) -> Cuts:
        """Strata of equal probability; for a discrete law, as near that as its atoms allow."""
        if count > MOST_STRATA:
            raise DefinitionError(f"{count:,} strata are past the limit of {MOST_STRATA:,}.")
        wanted = np.arange(1, count) / count
        if law is None or not law.discrete or not law.function("cdf"):
            return cls.between(wanted, wanted[::-1])
        from vrtkit.experiments.laws.tables import steps

        atoms, _, cdf = steps(law)
        atoms, cdf = atoms[cdf < 1 - 1e-12], cdf[cdf < 1 - 1e-12]
        cdf, first = np.unique(cdf, return_index=True)
        atoms, cdf = atoms[first][cdf > 0], cdf[cdf > 0]
        if len(atoms) >= count:
            nearest = np.searchsorted((cdf[1:] + cdf[:-1]) / 2, wanted)
            atoms = atoms[np.unique(nearest)]
        return cls.between(law.call("cdf", atoms), law.above(atoms))

    @classmethod
    def at(cls, law: Univariate, boundaries: Sequence[float]) -> Cuts:
        """Strata (−∞, b₁], (b₁, b₂], … of the law's values."""
        values = np.array(boundaries, dtype=float)
        cuts = cls.between(law.call("cdf", values), law.above(values))
        empty = np.flatnonzero(~(cuts.probabilities > 0))
        if len(empty):
            ends = [-np.inf, *boundaries, np.inf][empty[0] : empty[0] + 2]
            raise DefinitionError(
                f"The stratum from {ends[0]:g} to {ends[1]:g} is empty under {law.describe()}. "
                "Boundaries must increase and lie inside its range."
            )
        return cuts

    def __len__(self) -> int:
        return len(self.below) - 1

    @cached_property
    def probabilities(self) -> Array:
        return np.where(self.below[1:] <= 0.5, np.diff(self.below), -np.diff(self.above))

    def squeeze(self, u: Array, stratum: Array) -> Array:
        """Uniforms on (0, 1), moved into the given strata."""
        width = self.probabilities[stratum]
        lower = self.below[stratum] + width * u
        return tails.join(lower, self.above[stratum + 1] + width * (1 - u))

    def locate(self, u: Array) -> Array:
        """The stratum of each uniform."""
        found = np.searchsorted(self.below[1:-1], u)
        far = u < 0
        found[far] = np.searchsorted(-self.above[1:-1], u[far])
        return found

    def middles(self) -> Array:
        return self.squeeze(np.array(0.5), np.arange(len(self)))

    def refine(self, other: Cuts) -> Cuts:
        """The partition with the cuts of both."""
        below = np.append(self.below[1:-1], other.below[1:-1])
        above = np.append(self.above[1:-1], other.above[1:-1])
        scores = tails.scores(below, above)
        order = np.argsort(scores)
        kept = order[np.diff(scores[order], prepend=-np.inf) > 1e-12]
        return Cuts.between(below[kept], above[kept])


@frozen
class Axis:
    """One variable that the plan stratifies; `places` has it once for each system.

    `shares` of the replications are proportional when None, and a stratum whose share is 0 is not
    sampled. Leaving strata out is tied to their values, so `cut_under` and `boundaries`
    record the input and the values then.
    """

    places: tuple[Place, ...]
    cuts: Cuts
    shares: tuple[float, ...] | None = None
    cut_under: Marginal | None = None
    boundaries: tuple[float, ...] | None = None

    @property
    def skipped(self) -> list[int]:
        return [stratum for stratum, share in enumerate(self.shares or ()) if not share]

    @property
    def chosen(self) -> bool:
        """Whether it has shares of its own, and leaves no stratum out."""
        return self.shares is not None and not self.skipped
