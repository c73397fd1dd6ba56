"""What a DI step may do."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.editing import names, tiers
from vrtkit.experiments.editing.editor import Editor
from vrtkit.experiments.facets.ties import Partner
from vrtkit.experiments.facets.trees import Moves, Replays
from vrtkit.experiments.uniforms.generated import as_point_set
from vrtkit.experiments.uniforms.maps import Map
from vrtkit.taxonomy.errors import DefinitionError


class Dependence(Editor):
    """How uniforms depend on one another. Each method returns an edited copy."""

    __slots__ = ()
    _FACET = "dependence"

    @property
    def members(self) -> int:
        """The replications in each group that couplings tie together."""
        return self._facets.dependence.members

    @property
    def point_sets(self) -> tuple[str, ...]:
        """The inputs whose uniforms come from a point set."""
        return tuple(self._facets.dependence.point_sets)

    def couple(self, inputs: Iterable[str], *maps: Map) -> Dependence:
        """Run replications in groups: one with uniforms u, and one with f(u) for each map f.

        A map gets one input's uniforms, shaped like the input, and must keep them independent and
        uniform. Coupling more inputs by the same maps widens the coupling; other maps nest in it.
        """
        if not maps or not all(map(callable, maps)):
            raise DefinitionError("couple() takes one or more functions of an array of uniforms.")
        found = self._find(inputs)
        ties = self._facets.dependence.coupled(found, *map(Partner, maps))
        return self._edited(ties, "couple", inputs=found, maps=maps)

    def swap(self, pairs: Mapping[str, str]) -> Dependence:
        """Run replications in pairs, the second with these inputs' uniforms exchanged."""
        takes = {**pairs, **{second: first for first, second in pairs.items()}}
        if len(takes) != 2 * len(pairs):
            raise DefinitionError(
                f"An input can swap its numbers with exactly one other input, unlike in {pairs}."
            )
        ties = self._facets.dependence.coupled(takes, Partner(takes=FrozenMap(takes)))
        return self._edited(ties, "swap", pairs=pairs)

    def share(self, inputs: Iterable[str]) -> Dependence:
        """Drive these inputs with the same uniforms, position by position."""
        found = self._find(inputs)
        return self._edited(self._facets.dependence.sharing(found), "share", inputs=found)

    def spread(
        self, inputs: Iterable[str], generator: Any, *, randomisations: int | None = None
    ) -> Dependence:
        """Take these inputs' uniforms from independent randomisations of a point set.

        The arguments are those of `vr.point_set`. A later set takes an input from an earlier one.
        """
        ties, found = self._facets.dependence, self._find(inputs)
        count = require.randomisations(randomisations)
        sets = ties.point_sets | dict.fromkeys(found, as_point_set(generator))
        ties = evolve(ties, point_sets=sets, randomisations=count or ties.randomisations)
        return self._edited(ties, "spread", inputs=found, generator=generator, randomisations=count)

    def move(self, correlations: Mapping[float, float]) -> Dependence:
        """Make each clone's normal scores from its parent's and fresh noise, which keeps their law.

        From each level on, the two have the correlation that it maps to. Of a stream, the leading
        draws move, and any later ones are fresh.
        """
        levels = tuple(sorted(require.numbers(correlations, "the levels"))) if correlations else ()
        found = tuple(require.number(correlations[level], "A correlation") for level in levels)
        if any(abs(each) > 1 for each in found):
            raise DefinitionError("A correlation must lie between -1 and 1.")
        ties = evolve(self._facets.dependence, clones=Moves(levels, found))
        return self._edited(ties, "move", correlations=correlations)

    def replay(
        self,
        importance: Callable[..., Any],
        *,
        fall: float | None = None,
        goal: float | None = None,
    ) -> Dependence:
        """Have each clone repeat its parent's draws until the importance first reached a level.

        The function is called before each draw. Its parameters name variables of the model, which
        are looked for from the function that is drawing outwards; `**variables` gets them all.
        Each time that the importance has dropped by a further `fall` from a peak below `goal`, the
        path is abandoned with a chance of a half, and otherwise its weight is doubled.
        """
        if not self._facets.outputs.streams:
            raise DefinitionError("The model has no stream, so it has no path. Use vr.splitting.")
        parameters = require.signature(importance, "importance")
        every = any(each.kind is each.VAR_KEYWORD for each in parameters)
        reads = None if every else tuple(x.name for x in parameters if x.default is x.empty)
        if reads == ():
            raise DefinitionError("The parameters of importance must name the model's variables.")
        if fall is not None and require.number(fall, "fall") <= 0:
            raise DefinitionError(f"fall must be positive, not {fall!r}.")
        ends = (math.inf if x is None else require.number(x, "goal") for x in (fall, goal))
        ties = evolve(self._facets.dependence, clones=Replays(importance, reads, *ends))
        return self._edited(ties, "replay", importance=importance, fall=fall, goal=goal)

    def lend(
        self,
        stand_in: str,
        coupling: Mapping[str, Callable[..., Any]] | None = None,
        *,
        through: str = "",
    ) -> Dependence:
        """Make a stand-in's inputs from their namesakes, as `vr.multilevel` describes.

        The functions in `coupling` read the inputs of the stand-in that they come `through`, or
        else the experiment's.
        """
        facets, ties = self._facets, self._facets.dependence
        loan = tiers.loan(
            facets, tiers.known(facets, stand_in), coupling, tiers.known(facets, through)
        )
        ties = evolve(ties, loans=ties.loans | {stand_in: loan})
        return self._edited(ties, "lend", stand_in=stand_in, coupling=coupling, through=through)

    def _find(self, inputs: Iterable[str]) -> tuple[str, ...]:
        return names.inputs(self._facets, require.names(inputs))
