"""Whether two systems use their common numbers for the same purposes."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.basics.frozen import Array, FrozenMap, boxed
from vrtkit.experiments.basics.named import ByName
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.ties import Ties
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seed
from vrtkit.experiments.sampling.streams.cursors import Cursor
from vrtkit.experiments.sampling.streams.draws import Draws
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.transforms.checks.probe import Probe, correlation

Site = tuple[str, int, int]  # a file, a line, and the place in its function
Uses = dict[Hashable, Site]  # where each number of one replication was drawn

_IN_STEP = 0.95
_OURS = (__file__, Cursor.next.__code__.co_filename, Draws.entity.__code__.co_filename)


@frozen(repr=False)
class Synchronisation(ByName[float], text.Tabled):
    """The `share` of the random numbers that served the same purpose, and each input's by name.

    `correlation` is that between the two systems' outputs.
    """

    _WHAT = "input"

    _items: FrozenMap[str, float]
    share: float
    correlation: float
    replications: int
    seed: int

    @property
    def drifting(self) -> tuple[str, ...]:
        """The inputs or places in which under 95% of the numbers served the same purpose."""
        return tuple(name for name, share in self.items() if share < _IN_STEP)

    def _table(self) -> text.Table:
        title = (
            f"{self.share:.1%} of the numbers served the same purpose, for a correlation of "
            f"{self.correlation:.3f}; {self.replications:,} replications, seed {self.seed}"
        )
        rows = [[name, f"{share:.1%}"] for name, share in self.items()]
        notes = [f"These drift apart: {', '.join(self.drifting)}."] * bool(self.drifting)
        return text.Table(title, ["input", "same purpose"], rows, notes)


class _WatchedCursor(Cursor):
    """A cursor that notes the line of the model that takes each number."""

    __slots__ = ("position", "uses")

    def __init__(self, plain: Cursor) -> None:
        super().__init__(plain.supply, plain.row)
        self.position = 0
        self.uses: Uses = {}

    def next(self, distribution: Any) -> Any:
        self.uses[self.position] = _caller()
        self.position += 1
        return super().next(distribution)

    def several(self, distribution: Any, count: int) -> Array:
        found = super().several(distribution, count)
        if distribution is None:
            places = range(self.position, self.position + len(found))
            self.uses |= dict.fromkeys(places, _caller())
            self.position += len(found)
        return found

    def at(self, path: tuple[Hashable, ...], index: int, distribution: Any) -> Any:
        self.uses[path, index] = _caller()
        return super().at(path, index, distribution)


def _caller() -> Site:
    frame: Any = inspect.currentframe()
    while frame.f_code.co_filename in _OURS:
        frame = frame.f_back
    return frame.f_code.co_filename, frame.f_lineno, frame.f_lasti


class _Watched(Variates):
    def __init__(
        self,
        log: dict[str, list[Uses]],
        read: dict[str, list[Cursor]],
        sampler: Sampler,
        layout: Layout,
        chunk: Chunk,
    ) -> None:
        super().__init__(sampler, layout, chunk)
        self._log, self._read = log, read

    def values(self, name: str) -> Array:
        if name in self._log and name not in self._values:
            self._values[name] = boxed(map(_WatchedCursor, super().values(name)))
            self._log[name] += [draws.uses for draws in self._values[name]]
        if name in self._read and name not in self._values:
            self._read[name] += list(super().values(name))
        return super().values(name)


def _same_purpose(pairs: Mapping[tuple[Site, Site], int], shared: set[Site]) -> int:
    """How many numbers were drawn by lines that correspond.

    A line that both systems run corresponds to itself. The others are paired off, the most often
    met first, and one that is left over corresponds to the line that it meets most.
    """
    same = sum(count for (a, b), count in pairs.items() if a == b)
    others = Counter({pair: count for pair, count in pairs.items() if shared.isdisjoint(pair)})
    left: set[Site] = set()
    right: set[Site] = set()
    for both in (True, False):
        for (a, b), count in others.most_common():
            free = (a not in left) + (b not in right)
            if free == 2 or (free and not both):
                same += count
                left.add(a)
                right.add(b)
    return same


def synchronisation(
    experiment: Experiment,
    statistic: str | None = None,
    *,
    replications: int = 200,
    seed: Seed = None,
) -> Synchronisation:
    """For a `vr.difference` on common numbers, the share of them that served the same purpose.

    A number's purpose is the line of the model that draws it, and those count that both systems
    drew. An input that is not common has a share of 0. A high share with a low correlation suggests
    that one purpose's numbers reach different customers; split that stream by entity.

    In a captured program each place is one purpose. Its share is then that of its draws which both
    systems took, since a place that one visits more often hands its numbers to other customers.

    >>> import vrtkit as vr
    >>> def visit(fraction):
    ...     def model(u):
    ...         extra = u.sample() if u.sample() < fraction else 0
    ...         return extra + u.sample()
    ...     return vr.Experiment({"u": vr.Stream()}, model, plan=1000)
    >>> both = vr.common_random_numbers()(vr.difference(visit(0), visit(1)))
    >>> vr.synchronisation(both, seed=1).share
    0.5
    """
    probe = Probe(experiment, statistic, replications, seed, pair=True)
    facets = facets_of(experiment)
    leaders, local = facets.leaders, facets.outputs.local
    places = {name for model in facets.outputs.models for name in model.by_stream}
    spare = facets.outputs.spare
    log: dict[str, list[Uses]] = {n: [] for n in facets.outputs.streams if n not in places | spare}
    read: dict[str, list[Cursor]] = {name: [] for name in places}
    a, b = probe.run(Ties(common=facets.dependence.common), partial(_Watched, log, read))[:, 0]
    counts: dict[str, tuple[int, int]] = {}
    for first in probe.inputs(0):
        partners = [name for name in probe.inputs(1) if leaders[name] == leaders[first]]
        for second in (partners or [n for n in probe.inputs(1) if local(n) == local(first)])[:1]:
            if first in read and second in read:
                taken = np.array([[c.count + c.others for c in read[n]] for n in (first, second)])
                same, total = int(taken.min(axis=0).sum()), int(taken.max(axis=0).sum())
            elif first in log and second in log:
                runs = zip(log[first], log[second], strict=True)
                pairs = Counter((x[at], y[at]) for x, y in runs for at in x if at in y)
                own, other = (
                    {s for uses in log[n] for s in uses.values()} for n in (first, second)
                )
                same, total = _same_purpose(pairs, own & other), pairs.total()
            else:
                same = total = len(a) * min(facets.inputs[n].positions for n in (first, second))
            counts[local(first)] = same * bool(partners), total
    for name in (*probe.inputs(0), *probe.inputs(1)):
        if (
            name in read
            and local(name) not in counts
            and list(leaders.values()).count(leaders[name]) == 1
        ):
            counts[local(name)] = 0, sum(c.count + c.others for c in read[name])
    shares = FrozenMap((name, same / max(total, 1)) for name, (same, total) in counts.items())
    # A stream from which no system drew cannot drift.
    drawn = {local(name) for name, uses in log.items() if any(uses)}
    shares |= {local(name): 1.0 for name in log if local(name) in shares.keys() - drawn}
    share = sum(c[0] for c in counts.values()) / max(sum(c[1] for c in counts.values()), 1)
    return Synchronisation(shares, share, correlation(a, b)[0], probe.spent, probe.seed)
