"""Where each input's uniforms come from, for each member of a group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.facets.ties import Ties
from vrtkit.experiments.uniforms.generated import Generated
from vrtkit.experiments.uniforms.maps import Map, Turn, reflect
from vrtkit.experiments.uniforms.point_sets import PointSet
from vrtkit.taxonomy.errors import DefinitionError

Source = tuple[str, int]  # an input's own independent uniforms, for one member of a group


@frozen
class Route:
    source: Source
    maps: tuple[Map, ...]

    def move(self, u: Array, shape: tuple[int, ...]) -> Array:
        """The source's uniforms (rows, positions) after the maps, which see the input's shape."""
        for each in self.maps:
            ours = each is reflect or isinstance(each, Turn)
            u = each(u) if ours else np.reshape(each(u.reshape(-1, *shape).copy()), u.shape)
        return u


class Wiring:
    """`routes[leader][member]` for every input, and the point-set dimensions of each source.

    `generated` has the first source, and the number of dimensions, of each set that is made whole.
    """

    def __init__(
        self, inputs: Mapping[str, Marginal], dependence: Ties, needed: Sequence[str]
    ) -> None:
        positions = {name: given.positions for name, given in inputs.items()}
        self.leaders = dependence.leaders(positions)
        self._couplings = dependence.couplings
        self._sizes = [len(coupling.partners) + 1 for coupling in self._couplings]
        members = list(product(*map(range, self._sizes)))
        self.routes = {
            leader: [self._route(leader, member) for member in members]
            for leader in dict.fromkeys(self.leaders.values())
        }
        self.point_sets: dict[Source, tuple[PointSet, Array]] = {}
        self.generated: dict[Generated, tuple[Source, int]] = {}
        spread = {self.leaders[name]: used for name, used in dependence.point_sets.items()}
        for point_set in set(spread.values()):
            # What the statistics need comes first, where a point set is at its best.
            used = self._number(point_set, spread, positions, needed, 0)
            if used > point_set.most_dimensions:
                raise DefinitionError(
                    f"{point_set.name} points have at most "
                    f"{point_set.most_dimensions:,} dimensions, and these inputs need {used:,}. "
                    "Name fewer in inputs=, or use vr.latin_hypercube()."
                )
            if not isinstance(point_set, Generated):
                self._number(point_set, spread, positions, list(inputs), used)
            elif used:
                first = next(s for s, (own, _) in self.point_sets.items() if own == point_set)
                self.generated[point_set] = first, used
        # An input that no statistic needs takes plain uniforms if the set has no room for it.
        self.point_sets = {
            source: (point_set, dimensions)
            for source, (point_set, dimensions) in self.point_sets.items()
            if dimensions.max() < point_set.most_dimensions
        }

    def _route(self, name: str, member: tuple[int, ...]) -> Route:
        """Undo the couplings, last first, until the uniforms are an input's own."""
        index, maps = list(member), []
        for level, coupling in reversed(list(enumerate(self._couplings))):
            partner = coupling.partners[index[level] - 1]
            followed = not partner.takes and name in map(self.leaders.get, coupling.inputs)
            if index[level] and (name in coupling.inputs or followed):
                maps += [partner.map] if partner.map else []
                name, index[level] = partner.takes.get(name, name), 0
        flat = int(np.ravel_multi_index(index, self._sizes)) if index else 0
        return Route((name, flat), tuple(reversed(maps)))

    def _number(
        self,
        point_set: PointSet,
        spread: Mapping[str, PointSet],
        positions: Mapping[str, int],
        names: Sequence[str],
        start: int,
    ) -> int:
        """Give dimensions to these inputs' sources, all first positions before any second one."""
        found = dict.fromkeys(r.source for name in names for r in self.routes[self.leaders[name]])
        sources = [s for s in found if spread.get(s[0]) == point_set and s not in self.point_sets]
        if not sources:
            return start
        sizes = [positions[name] for name, _ in sources]
        order = np.argsort(np.concatenate([np.arange(size) for size in sizes]), kind="stable")
        dimensions = np.split(start + np.argsort(order), np.cumsum(sizes)[:-1])
        self.point_sets |= {s: (point_set, d) for s, d in zip(sources, dimensions, strict=True)}
        return start + sum(sizes)
