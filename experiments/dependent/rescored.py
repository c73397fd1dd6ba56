"""A proposal that acts on the independent numbers behind an input."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.base import Inverter, Law, Univariate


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
