"""Dependence among the uniforms behind the inputs. DI replaces this facet.

It has three layers. Point sets spread the uniforms of many groups. Couplings make each group's
further members from its first. Last, inputs that share numbers take those of one among them. Every
layer leaves a single replication of a single system with independent uniforms, so they stack. The
copulas come after them all.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.dependent.joints import Joint
from vrtkit.experiments.facets.tiers import Loan
from vrtkit.experiments.facets.trees import Moves, Replays
from vrtkit.experiments.uniforms.maps import Map
from vrtkit.experiments.uniforms.point_sets import PointSet


@frozen
class Partner:
    """A further member of a group: the first member's uniforms, mapped or taken from elsewhere."""

    map: Map | None = None
    takes: FrozenMap[str, str] = FrozenMap()


@frozen
class Coupling:
    """Groups of 1 + len(partners) replications, tied in these inputs and independent in others."""

    inputs: frozenset[str]
    partners: tuple[Partner, ...]


@frozen
class Ties:
    """The three layers. `randomisations` is None unless the user has fixed their number.

    `joints` are the copulas. What ties one input's elements together, or a conditional input to its
    parents, is part of its law. `correlations` describes any of that which a step has changed.
    `clones` says how a clone depends on its parent, if the plan makes any and it does. `loans`
    has the stand-ins whose inputs are not independent of the experiment's.
    """

    couplings: tuple[Coupling, ...] = ()
    common: frozenset[frozenset[str]] = frozenset()
    point_sets: FrozenMap[str, PointSet] = FrozenMap()
    randomisations: int | None = None
    correlations: FrozenMap[str, str] = FrozenMap()
    joints: tuple[Joint, ...] = ()
    clones: Moves | Replays | None = None
    loans: FrozenMap[str, Loan] = FrozenMap()

    def coupled(self, inputs: Iterable[str], *partners: Partner) -> Ties:
        """The same partners for more inputs widen a coupling; other partners nest in it."""
        found = {coupling.partners: coupling.inputs for coupling in self.couplings}
        found[partners] = found.get(partners, frozenset()).union(inputs)
        return evolve(self, couplings=tuple(Coupling(v, k) for k, v in found.items()))

    def sharing(self, inputs: Iterable[str]) -> Ties:
        group = frozenset(inputs)
        apart = {other for other in self.common if not other & group}
        return evolve(self, common=frozenset({*apart, group.union(*self.common - apart)}))

    @property
    def members(self) -> int:
        return math.prod(len(coupling.partners) + 1 for coupling in self.couplings)

    @property
    def named(self) -> frozenset[str]:
        coupled = (coupling.inputs for coupling in self.couplings)
        return frozenset(self.point_sets).union(*coupled, *self.common)

    def leaders(self, positions: Mapping[str, int]) -> dict[str, str]:
        """For each input, the one whose uniforms it takes: the longest of those it shares with."""
        leaders = {name: name for name in positions}
        for group in self.common:
            ordered = [name for name in positions if name in group]
            leaders |= dict.fromkeys(group, max(ordered, key=positions.__getitem__))
        return leaders
