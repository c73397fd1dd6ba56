"""A proposal that acts on the independent numbers behind an input."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.taxonomy.errors import DefinitionError


class Proposal(Protocol):
    """A joint law for normal scores. Points are rows."""

    def from_scores(self, z: Array) -> Array:
        """Its points, from independent standard normal ones."""

    def logpdf(self, x: Array) -> Array: ...


@frozen
class Together(Law):
    """The scores of the inputs with these `names`, side by side, follow one `proposal`.

    Only the chain can make them, as that takes the uniforms of them all.
    """

    names: tuple[str, ...]
    proposal: Proposal = field(hash=False)

    def made(self, z: Array) -> tuple[Array, Array]:
        """The scores (positions, rows) that standard ones give, and each row's log ratio."""
        x = np.asarray(self.proposal.from_scores(z.T), dtype=float)
        if x.shape != z.T.shape or not np.isfinite(x).all():
            raise DefinitionError(f"The proposal must give finite scores of shape {z.T.shape}.")
        crude = -(np.einsum("ij,ij->i", x, x) + len(z) * np.log(2 * np.pi)) / 2
        return np.ascontiguousarray(x.T), crude - self.proposal.logpdf(x)

    def inverter(self, rows: int, positions: int) -> Inverter:
        raise NotImplementedError("The chain makes its inputs together.")

    def log_density(self, x: Array) -> Array:
        raise NotImplementedError("The chain takes its inputs' ratio together.")

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return ()

    def describe(self) -> str:
        return str(getattr(self.proposal, "label", "a joint proposal"))


@frozen
class Rescored(Law):
    """The `base` law, made from normal scores that follow `scores` and not the standard law.

    Its likelihood ratio is that of the scores. So it needs no density of the base, nor of any
    copula that the scores pass through on their way.
    """

    base: Law
    scores: Law

    def inverter(self, rows: int, positions: int) -> Inverter:
        first, finish = (
            self.scores.inverter(rows, positions),
            self.base.score_inverter(rows, positions),
        )
        return lambda u: finish(first(u))

    def log_density(self, x: Array) -> Array:
        raise NotImplementedError("Its ratio is taken from the scores.")

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return self.base.marginals(position)

    @property
    def integer(self) -> bool:
        return self.base.integer

    @property
    def parents(self) -> tuple[str, ...]:
        return self.base.parents

    def given(self, values: Mapping[str, Array]) -> Law:
        return self.base.given(values)

    def describe(self) -> str:
        return f"{self.base.describe()}, from scores of {self.scores.describe()}"


def base_of(law: Law) -> Law:
    return law.base if isinstance(law, Rescored) else law


def together(law: Law) -> Together | None:
    """The proposal that its scores share with other inputs', if there is one."""
    return law.scores if isinstance(law, Rescored) and isinstance(law.scores, Together) else None
