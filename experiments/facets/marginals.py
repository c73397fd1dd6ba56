"""Inputs, X ~ F: the marginal distributions. DR replaces this facet."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from vrtkit.experiments.basics import parameters
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.dependent.conditional import Conditional, Conditioned
from vrtkit.experiments.dependent.joints import Member
from vrtkit.experiments.dependent.rescored import Rescored, base_of
from vrtkit.experiments.laws.adapt import Shape, adapt, in_labels
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.joint import Correlated, Independent, Mixed
from vrtkit.experiments.laws.composite.mixtures import rising
from vrtkit.experiments.laws.empirical import Labels
from vrtkit.experiments.laws.listed import Fixed
from vrtkit.experiments.laws.recorded import Recorded


@frozen
class Marginal:
    """One input: its `law` over an array of `shape`, and the distribution as it was `given`.

    A stream has a `limit` on its draws, and its shape is that of the leading ones. `pending` says
    how pilot runs will fit the law, if they will. The law of one with `labels` is that of their
    numbers. A `member` came from `vr.joint`, whose copula is then in the dependence.
    """

    law: Law
    shape: Shape
    given: Any = field(eq=False, repr=False)
    limit: int | None = None
    pending: str = ""
    labels: Labels = ()
    member: Member | None = field(default=None, eq=False, repr=False)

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
        return not isinstance(self.law, Recorded | Fixed)

    @property
    def recorded(self) -> int | None:
        """The replications that its trace can serve. A stream replays a flat one in each."""
        if not isinstance(self.law, Recorded) or (self.stream and self.law.values.ndim == 1):
            return None
        return self.law.values.size // self.positions

    def under(self, distribution: Any, pending: str = "") -> Marginal:
        """The same input under other margins, and under its own copula unless given another."""
        if isinstance(distribution, Conditional):
            own = base_of(self.law)
            law: Law = Conditioned(
                distribution.function, self.drawn, self.labels, frozenset(own.parents)
            )
        else:
            if not isinstance(distribution, Law):
                distribution = in_labels(distribution, self.labels)
            law = _keep_copula(self.law, adapt(distribution, self.drawn))
        if self.member and not isinstance(law, Rescored):
            law = rising(law, self.positions)
        return evolve(self, law=law, given=distribution, pending=pending)

    def arranged(self, x: Array, integer: bool) -> Array:
        """Variates (positions, rows) as the model wants them, (rows, *shape), not moved."""
        if isinstance(self.law, Fixed):
            return np.full((x.shape[1], *self.shape), self.law.values[0]).view(parameters.Column)
        if integer and x.dtype.kind == "f":
            # A heavy-tailed count can pass what an integer holds.
            x = np.clip(x, -(2.0**62), 2.0**62, out=np.empty(x.shape, np.int64), casting="unsafe")
        x = x.astype(np.int64 if integer else float, copy=False)
        x = np.array(self.labels)[x] if self.labels else x
        return x.T.reshape(x.shape[1], *self.shape)

    def describe(self) -> str:
        size = f", {'×'.join(map(str, self.drawn))} values" if self.drawn else ""
        pending = f", {self.pending}" if self.pending else ""
        law = f"one of {len(self.labels)} labels" if self.labels else self.law.describe()
        return f"{'stream of ' * self.stream}{law}{size}{pending}"


def _keep_copula(old: Law, new: Law) -> Law:
    if isinstance(new, Mixed):
        return Mixed(tuple(_keep_copula(old, part) for part in new.components), new.weights)
    if isinstance(old, Correlated) and isinstance(new, Univariate | Independent):
        return Correlated(old.correlation, new)
    return new
