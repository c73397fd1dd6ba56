"""A few replications of a program, to find its places and its habits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from types import FrameType
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.functions import Function, Parameter, Ref
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.facets.places import SPARE
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.programs.methods.sources import Source
from vrtkit.experiments.programs.program import Program
from vrtkit.experiments.programs.replication import MOST_OWNERS, Replication, Route
from vrtkit.experiments.programs.sites import Chain, Locator, chain_of, stack
from vrtkit.experiments.programs.tallies import Drawn, Tallied, wide_numbers
from vrtkit.experiments.programs.watching import Watch
from vrtkit.experiments.sampling.calls import Call
from vrtkit.experiments.sampling.habits import alike
from vrtkit.experiments.sampling.seeds import TRIAL, Seeds
from vrtkit.experiments.sampling.streams.cursors import Cursor, Supply, elementwise
from vrtkit.experiments.sampling.trial import MOST_TRIED
from vrtkit.taxonomy.errors import ModelError

UNLIMITED = 2**61  # the draws that a place may take in a replication
_FEWEST, _MOST, _ENOUGH_DRAWS = 2, 24, 20_000


class _Surveyed(Replication):
    """Every place is late in it, and is noted as it draws."""

    def __init__(self, survey: Survey, locator: Locator[Route], spare: Cursor) -> None:
        super().__init__(locator, (), spare, survey.leave)
        self._survey, self._tallied = survey, dict[tuple[Chain, int], Source]()

    def _choose(self, route: Route, frame: FrameType, generator: Any) -> Source:
        survey, key = self._survey, (route.chain, self._owner(route.chain, frame, generator))
        survey.watch.drew(route.chain.user[0], generator)
        if (found := self._tallied.get(key)) is None:
            cursor = self._spare.branch(
                (*map(repr, (*route.chain.user, *route.chain.library)), key[1])
            )
            found = self._tallied[key] = Tallied(
                cursor, survey.drawn.setdefault(key, Drawn()), survey.number
            )
        return found

    def source(self, frame: FrameType, generator: Any) -> Source | None:
        found = super().source(frame, generator)
        if found is None and (route := self._locator.find(frame)):
            self._survey.watch.left(route.chain.user[0])
        elif found is None:
            self._survey.watch.imported(stack(frame, self._locator.boundary))
        return found

    def seeding(self, frame: FrameType, seed: Any, *seeded: Any) -> bool:
        ignored, route = super().seeding(frame, seed, *seeded), self._locator.find(frame)
        self._survey.seeds |= wide_numbers(seed)
        self._survey.left |= set(self.leaving(frame))
        if route is not None:
            self._survey.watch.seeded(route.chain.user[0], seed, seeded, ignored)
        return ignored

    def note(self, frame: FrameType, event: str, subject: Any = None) -> None:
        frames = stack(frame, self._locator.boundary)
        self._survey.watch.noted(chain_of(frames)[0].user[0], event, subject, frames)


class Survey(Program):
    """It runs a few replications, fewer if they are long, and then the first again."""

    def __init__(self, function: Callable[..., Any], leave: tuple[str, ...], plan: int) -> None:
        super().__init__(function, leave)
        self.leave, self.left, self.seeds = leave, set[str](), set[int]()
        self.drawn: dict[tuple[Chain, int], Drawn] = {}
        self.watch, self.number = Watch(function), 0
        wanted = min(max(plan // 10, _FEWEST), _MOST)
        with self.scope():
            self.outputs = self._first_to_work()
            base = self.number
            while self.number + 1 < (wanted if self._draws < _ENOUGH_DRAWS else _FEWEST):
                with suppress(ModelError):
                    self._run(self.number + 1)
            self.replications, drawn, self.drawn = self.number + 1, self.drawn, {}
            again = self._run(base)
        first = {chain for (chain, _), each in drawn.items() if each.counts[base]}
        self.watch.cached(chain.user[0] for chain in sorted(first - {c for c, _ in self.drawn}))
        self.drawn, self.notices = drawn, getattr(function, "capture_notices", ())
        self.repeats = again.keys() == self.outputs.keys() and all(
            alike(again[name], values) for name, values in self.outputs.items()
        )

    def _first_to_work(self) -> dict[str, Array]:
        """A failure is for the run to meet, and to stop at or count."""
        for number in range(MOST_TRIED):
            with suppress(ModelError):
                return self._run(number)
        return self._run(0)

    @property
    def _draws(self) -> int:
        return sum(each.counts.total() for each in self.drawn.values())

    def _replication(self, cursors: Sequence[Cursor]) -> Replication:
        return _Surveyed(self, self._locator, cursors[0])

    def _run(self, number: int) -> dict[str, Array]:
        law, seeds, self.number = Family("uniform"), Seeds(0, TRIAL), number

        def blocks(row: int, path: Any, first: int, count: int) -> Array:
            return seeds.along(path, number, first, count)

        spare, invert = Marginal(law, (1,), law, UNLIMITED), elementwise(law, 0, ())
        supply = Supply(SPARE, spare, np.empty((1, 1)), None, blocks, invert, keeps=False)
        function = Function(self, (Parameter(SPARE, Ref(SPARE), True),), False, scope=self.scope)
        call = Call(function, 0, lambda: np.array([number]), lambda ref: supply.fresh(), "trial ")
        with self.watch.replication(number):
            return call.evaluate([supply.fresh()], 1)

    def places(self) -> dict[tuple[Chain, int], Drawn]:
        """By chain and owner, in the order of the source, without those that give seeds."""
        many = {chain for chain in {chain for chain, _ in self.drawn} if self._is_a_crowd(chain)}
        found: dict[tuple[Chain, int], Drawn] = {}
        for (chain, owner), drawn in sorted(self.drawn.items(), key=lambda item: item[0]):
            key = chain, 0 if chain in many else owner
            if drawn.counts.total() and not drawn.values & self.seeds:
                found[key] = found[key].merged(drawn) if key in found else drawn
        return found

    def _is_a_crowd(self, chain: Chain) -> bool:
        """Whether its owners are entities: very many, or all alike and of no fixed number."""
        owners = [drawn for (own, _), drawn in self.drawn.items() if own == chain]
        same = all((d.laws, d.placements) == (owners[0].laws, owners[0].placements) for d in owners)
        numbers = {sum(n in d.counts for d in owners) for n in range(self.replications)} - {0}
        return len(owners) > MOST_OWNERS or (same and len(numbers) > 1)
