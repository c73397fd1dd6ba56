"""Inputs, X ~ F: the marginal distributions. DR replaces this facet."""

from __future__ import annotations

import math
from typing import Any

from attrs import evolve, field, frozen

from vrtkit.experiments.laws.adapt import Shape, adapt
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.joint import Copula, Independent, Mixed
from vrtkit.experiments.laws.recorded import Recorded


@frozen
class Marginal:
    """One input: its `law` over an array of `shape`, and the distribution as it was `given`.

    A stream has a `limit` on its draws, and its shape is that of the leading ones. `pending` says
    how pilot runs will fit the law, if they will.
    """

    law: Law
    shape: Shape
    given: Any = field(eq=False, repr=False)
    limit: int | None = None
    pending: str = ""

    @property
    def stream(self) -> bool:
        return self.limit is not None

    @property
    def positions(self) -> int:
        return math.prod(self.shape)

    @property
    def drawn(self) -> Shape:
        """The shape of one draw from its law."""
        return () if self.stream else self.shape

    @property
    def joint(self) -> tuple[Law, int]:
        """Its law, and the number of positions that the law covers."""
        return self.law, math.prod(self.drawn)

    @property
    def random(self) -> bool:
        return not isinstance(self.law, Recorded)

    @property
    def recorded(self) -> int | None:
        """The replications that its trace can serve. A stream replays a flat one in each."""
        if not isinstance(self.law, Recorded) or (self.stream and self.law.values.ndim == 1):
            return None
        return self.law.values.size // self.positions

    def under(self, distribution: Any, pending: str = "") -> Marginal:
        """The same input under other margins, and under its own copula unless given another."""
        law = _keep_copula(self.law, adapt(distribution, self.drawn))
        return evolve(self, law=law, given=distribution, pending=pending)

    def describe(self) -> str:
        size = f", {'×'.join(map(str, self.drawn))} values" if self.drawn else ""
        pending = f", {self.pending}" if self.pending else ""
        return f"{'stream of ' * self.stream}{self.law.describe()}{size}{pending}"


def _keep_copula(old: Law, new: Law) -> Law:
    if isinstance(new, Mixed):
        return Mixed(tuple(_keep_copula(old, part) for part in new.components), new.weights)
    if isinstance(old, Copula) and isinstance(new, Univariate | Independent):
        return Copula(old.correlation, new)
    return new
