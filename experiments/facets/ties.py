"""Dependence among the uniforms behind the inputs. DI replaces this facet.

It has three layers. Point sets spread the uniforms of many groups. Couplings make each group's
further members from its first. Last, inputs that share numbers take those of one among them. Every
layer leaves a single replication of a single system with independent uniforms, so they stack.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping

from attrs import evolve, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.uniforms.point_sets import PointSet
from vrtkit.taxonomy.errors import DefinitionError

Map = Callable[[Array], Array]


def reflect(u: Array) -> Array:
    return 1 - u


@frozen
class Turn:
    """u -> u + by, modulo 1."""

    by: float

    def __call__(self, u: Array) -> Array:
        turned = u + self.by
        turned -= turned >= 1
        return turned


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
class Dependence:
    """How uniforms depend on one another. Each method returns an edited copy."""

    _couplings: tuple[Coupling, ...] = ()
    _common: frozenset[frozenset[str]] = frozenset()
    _point_sets: FrozenMap[str, PointSet] = FrozenMap()
    _randomisations: int | None = None

    def couple(self, inputs: Iterable[str], *maps: Map) -> Dependence:
        """Run replications in groups: one with uniforms u, and one with f(u) for each map f.

        A map gets one input's uniforms, shaped like the input, and must keep them independent and
        uniform. Coupling more inputs by the same maps widens the coupling; other maps nest in it.
        """
        if not maps or not all(map(callable, maps)):
            raise DefinitionError("couple() takes one or more functions of an array of uniforms.")
        return self._add(frozenset(require.names(inputs)), tuple(map(Partner, maps)))

    def swap(self, pairs: Mapping[str, str]) -> Dependence:
        """Run replications in pairs, the second with these inputs' uniforms exchanged."""
        takes = {**pairs, **{second: first for first, second in pairs.items()}}
        if len(takes) != 2 * len(pairs):
            raise DefinitionError(
                f"An input can swap its numbers with exactly one other input, unlike in {pairs}."
            )
        return self._add(frozenset(takes), (Partner(takes=FrozenMap(takes)),))

    def _add(self, inputs: frozenset[str], partners: tuple[Partner, ...]) -> Dependence:
        found = {coupling.partners: coupling.inputs for coupling in self._couplings}
        found[partners] = found.get(partners, frozenset()) | inputs
        return evolve(self, couplings=tuple(Coupling(v, k) for k, v in found.items()))

    def share(self, inputs: Iterable[str]) -> Dependence:
        """Drive these inputs with the same uniforms, position by position."""
        group = frozenset(require.names(inputs))
        apart = {other for other in self._common if not other & group}
        return evolve(self, common=frozenset({*apart, group.union(*self._common - apart)}))

    def _spread(
        self, inputs: Iterable[str], point_set: PointSet, randomisations: int | None
    ) -> Dependence:
        """Take these inputs' uniforms from independent randomisations of a point set."""
        return evolve(
            self,
            point_sets=self._point_sets | dict.fromkeys(inputs, point_set),
            randomisations=randomisations or self._randomisations,
        )

    @property
    def _members(self) -> int:
        return math.prod(len(coupling.partners) + 1 for coupling in self._couplings)

    @property
    def _named(self) -> frozenset[str]:
        coupled = (coupling.inputs for coupling in self._couplings)
        return frozenset(self._point_sets).union(*coupled, *self._common)

    def _leaders(self, positions: Mapping[str, int]) -> dict[str, str]:
        """For each input, the one whose uniforms it takes: the longest of those it shares with."""
        leaders = {name: name for name in positions}
        for group in self._common:
            ordered = [name for name in positions if name in group]
            leaders |= dict.fromkeys(group, max(ordered, key=positions.__getitem__))
        return leaders
