"""The readings of a chunk in a tier: those of each of its models, one after another."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets import counterparts
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.rules.tiers import check_stand_in
from vrtkit.experiments.facets.tabulation.readings import SEAT, Reading
from vrtkit.experiments.facets.tiers import OWN, Group, Tier
from vrtkit.experiments.sampling.frame import Frame, Seen
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.sampling.tiers.borrowing import Role
from vrtkit.experiments.sampling.tiers.narrowing import narrowed
from vrtkit.experiments.sampling.tiers.standing import Standing
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import ModelError

Readings = Mapping[Reading, Array]
Watch = Callable[[int], None] | None


class Stacks:
    """The samplers of one run's tiers, each made when first needed. `rows` is as in Sampler."""

    def __init__(self, facets: Facets, seeds: Seeds, rows: int) -> None:
        self._facets, self._seeds, self._rows = facets, seeds, rows
        self._made: dict[Group, Sampler] = {}
        self._roles: dict[str, Role] = {}
        self._lock = threading.RLock()

    def _size(self, name: str) -> int:
        """The most rows that a model may have, which decides whether tables are worth building."""
        costs = [tier.cost for tier in self._facets.tiers if name in tier.models]
        return int(self._rows / min(costs, default=1))

    def sampler(self, group: Group) -> Sampler:
        """That of the experiment's inputs, in a tier that runs these models."""
        with self._lock:
            if group not in self._made:
                facets, refs = narrowed(self._facets, group), self._facets.columns.refs
                others = [self._role(name).sampler.facets for name in group if name != OWN]
                running = [facets] * (OWN in group) + others
                size = min(map(self._size, group))
                self._made[group] = Sampler(facets, refs, self._seeds, size, running=running)
            return self._made[group]

    def _role(self, name: str) -> Role:
        with self._lock:
            if name not in self._roles:
                self._roles[name] = self._cast(name)
            return self._roles[name]

    def _cast(self, name: str) -> Role:
        check_stand_in(facets := self._facets, name)
        own, lent = facets.outputs.stand_ins[name].facets, name in facets.dependence.loans
        outputs = counterparts.outputs(facets.outputs, name)
        streams = counterparts.streams(facets.outputs, name) if lent else {}
        # A stream's draws have the same numbers only if as many of them lead.
        led = {n: evolve(own.inputs[n], shape=facets.inputs[to].shape) for n, to in streams.items()}
        own = own.replace(inputs=own.inputs | led, tolerant=facets.tolerant)
        seeds = self._seeds.apart("stand-ins" if lent else f"stand-in {name}")
        return Role(Sampler(own, outputs.values(), seeds, self._size(name)), outputs, streams)

    def read(
        self, layout: Layout, chunk: Chunk, read: Callable[[Frame], Readings], watch: Watch
    ) -> tuple[Readings, Seen]:
        """Each reading has the chunk's rows once for each model, and SEAT says which that was."""
        index, seen = layout.tier_of(chunk), Seen()
        tier, first = layout.tiers[index], sum(len(each.models) for each in layout.tiers[:index])
        parts = []
        for lot, part in self._lots(tier, chunk):
            group, seat = tier.groups[lot], first + sum(map(len, tier.groups[:lot]))
            found = self._each(
                Variates(self.sampler(group), layout, part), group, read, watch, seen
            )
            parts.append([own | {SEAT: own[SEAT] + seat + i} for i, own in enumerate(found)])
        models = list(zip(*parts, strict=True))

        def stacked(reading: Reading) -> Array:
            rows = ([x[reading].reshape(layout.members, -1) for x in model] for model in models)
            return np.concatenate([np.concatenate(each, axis=1) for each in rows], axis=None)

        return {reading: stacked(reading) for reading in parts[0][0]}, seen

    def _lots(self, tier: Tier, chunk: Chunk) -> Iterator[tuple[int, Chunk]]:
        """The parts of the chunk that run each group. A lane's units are alike, so lots sort."""
        if len(tier.groups) == 1:
            yield 0, chunk
            return
        u = self._seeds.apart("lots").uniforms("", 1, chunk.start, chunk.groups)[0]
        beyond = np.cumsum(tier.chances[:0:-1])
        lots = len(beyond) - np.searchsorted(beyond, u)
        lots = lots[np.lexsort((lots, chunk.lanes))]
        starts = [0, *(np.flatnonzero(np.diff(lots)) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], chunk.groups], strict=True):
            yield int(lots[start]), chunk.between(start, stop)

    def _each(
        self,
        variates: Variates,
        group: Group,
        read: Callable[[Frame], Readings],
        watch: Watch,
        seen: Seen,
    ) -> list[dict[Reading, Array]]:
        """The first model is the costliest. It runs last, and so need not copy its inputs."""
        inputs, found = list(map(Ref, variates.sampler.facets.inputs)), []
        shared = variates.sampler.readers + Counter(inputs * 2)
        standing = partial(Standing, group=group, roles=self._role)
        for name in reversed(group):
            readers = None if name == group[0] else shared
            frame = (Frame if name == OWN else partial(standing, name=name))(
                variates.rewound(), watch, readers
            )
            try:
                found.append(dict(read(frame)))
            except ModelError as error:
                error.args = (f"In {name!r}: {error}",) if name else error.args
                raise
            seen.absorb(frame.seen)
        return found[::-1]
