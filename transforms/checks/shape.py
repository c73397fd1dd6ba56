"""Monotonicity and concordance: the shapes under which AV and CRN cannot backfire."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from attrs import Factory, define, frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.basics.named import ByName
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.ties import Partner, Ties
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seed
from vrtkit.experiments.sampling.streams.cursors import Cursor, Path
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.experiments.uniforms.maps import reflect
from vrtkit.transforms.checks.probe import Probe, correlation

_MOST_PLACES, _CLEAR = 8, 2.58


@frozen
class Finding:
    """What the check saw of one input.

    One of its numbers at a time was changed. `share` is the part of the resulting changes that
    fitted the shape, 1 if none went against it, or None if nothing changed. `correlation` is what
    the technique achieves on this input alone. The `verdict` is "helps", "backfires" or "unclear".
    """

    share: float | None
    correlation: float
    verdict: str


@frozen(repr=False)
class Check(ByName[Finding], text.Tabled):
    """A Finding for each input, by name, and the `replications` that they cost."""

    _WHAT = "input"

    _items: FrozenMap[str, Finding]
    replications: int
    seed: int
    _words: tuple[str, str, str]

    def _table(self) -> text.Table:
        statistic, shape, technique = self._words
        rows = [
            [name, "-" if f.share is None else f"{f.share:.1%}", f"{f.correlation:.2f}", f.verdict]
            for name, f in self.items()
        ]
        title = f"{statistic}: {self.replications:,} replications, seed {self.seed}"
        return text.Table(title, ["input", shape, "correlation", technique], rows)


@define
class _Log:
    """Which number was changed in each row, and which way: a (2, rows) array for each chunk."""

    chunks: list[Array] = Factory(list)
    entities: dict[tuple[Path, int], int] = Factory(dict)  # the places given to entities' draws


def _step(u: Any) -> Array:
    return np.where(u < 0.5, 0.5, -0.5)


class _Nudged(Variates):
    """The same inputs, but for one number of one input in each row."""

    def __init__(
        self, name: str, log: _Log, sampler: Sampler, layout: Layout, chunk: Chunk
    ) -> None:
        super().__init__(sampler, layout, chunk)
        self._target, self._log = sampler.wiring.leaders[name], log
        given = sampler.facets.inputs[name]
        # The first few, and some further on, as a stream may never reach those.
        spots = np.unique(np.geomspace(1, given.positions, _MOST_PLACES).round().astype(int)) - 1
        turn, which = np.divmod(self.replications(), len(spots))
        self._spots, self._record = spots[which], np.zeros((2, self.rows))
        # A stream may be drawn in order or by entity, so the two take turns.
        self._by_entity = (turn % 2 == 1) & given.stream
        self._chosen: dict[int, tuple[Path, int]] = {}
        log.chunks.append(self._record)

    def _coupled(self, leader: str) -> Array:
        u = super()._coupled(leader)
        if leader == self._target:
            rows = np.flatnonzero(~self._by_entity)
            at = self._spots[rows], rows
            step = _step(u[at])
            u[at] += step
            self._record[:, rows] = at[0], np.sign(step)
        return u

    def values(self, name: str) -> Array:
        first, found = name not in self._values, super().values(name)
        if first and found.dtype == object and self.sampler.wiring.leaders[name] == self._target:
            for row in np.flatnonzero(self._by_entity):
                found[row] = _NudgedCursor(found[row], self)
        return found

    def entity_step(self, row: int, count: int, address: tuple[Path, int], u: float) -> float:
        """The change to a row's count-th draw by entity. The first system picks for them all."""
        if count == self._spots[row]:
            self._chosen.setdefault(row, address)
        if self._chosen.get(row) != address:
            return 0
        places, step = self._log.entities, float(_step(u))
        self._record[:, row] = -1 - places.setdefault(address, len(places)), np.sign(step)
        return step


class _NudgedCursor(Cursor):
    __slots__ = ("_count", "_nudged")

    def __init__(self, plain: Cursor, nudged: _Nudged) -> None:
        super().__init__(plain.supply, plain.row)
        self._nudged, self._count = nudged, 0

    def number(self, path: Path, index: int) -> tuple[float, Any]:
        u, x = super().number(path, index)
        step = self._nudged.entity_step(self.row, self._count, (path, index), u)
        self._count += 1
        if step and self.supply.invert:
            return u + step, self.supply.invert(np.array([u + step])).item()
        return u, x


def _changes(probe: Probe, dependence: Ties, base: Array, name: str) -> tuple[Array, Array]:
    """The sign of each side's change as a number rises, (sides, rows), and that number's place."""
    log = _Log()
    change = (probe.run(dependence, partial(_Nudged, name, log)) - base)[:, 0]
    place, direction = np.concatenate(log.chunks, axis=1)
    real = np.abs(change) > 1e-9 * base[:, 0].std(axis=1, keepdims=True)
    return np.sign(change) * real * direction, np.unique(place, return_inverse=True)[1]


def _finding(
    agreeing: float, changes: int | np.integer, a: Array, b: Array, wanted: int
) -> Finding:
    value, error = correlation(a, b)
    clear = abs(value) > _CLEAR * error
    verdict = "unclear" if not clear else "helps" if value * wanted > 0 else "backfires"
    return Finding(float(agreeing / changes) if changes else None, value, verdict)


def monotonicity(
    experiment: Experiment,
    statistic: str | None = None,
    *,
    replications: int = 1000,
    seed: Seed = None,
) -> Check:
    """For each input, whether a statistic is monotone in it, and what antithetic draws achieve.

    If it is monotone in every number, antithetic pairs cannot backfire. The check runs the crude
    experiment three times for each input, `replications` at a time.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"x": stats.norm(), "z": stats.norm()}, lambda x, z: x + z * z, 1000)
    >>> {name: found.verdict for name, found in vr.monotonicity(crude, seed=1).items()}
    {'x': 'helps', 'z': 'backfires'}
    """
    probe = Probe(experiment, statistic, replications, seed, pair=False)
    base, found = probe.run(Ties()), {}
    for name in probe.inputs(0):
        (signs,), place = _changes(probe, Ties(), base, name)
        # Each number may push its own way, so the majority is taken place by place.
        agreeing = np.maximum(np.bincount(place, signs > 0), np.bincount(place, signs < 0)).sum()
        first, second = probe.run(Ties().coupled([name], Partner(reflect)))[0]
        found[name] = _finding(agreeing, np.count_nonzero(signs), first, second, wanted=-1)
    return Check(FrozenMap(found), probe.spent, probe.seed, (probe.statistic, "monotone", "AV"))


def concordance(
    experiment: Experiment,
    statistic: str | None = None,
    *,
    replications: int = 1000,
    seed: Seed = None,
) -> Check:
    """For each input of two systems, whether both move alike with it, and what CRN achieves.

    The experiment is a `vr.difference`. If the two never move in opposite directions, common
    numbers are expected to help. The check runs twice for each input, `replications` at a time.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> inputs = {"x": stats.norm(), "z": stats.norm()}
    >>> plus = vr.Experiment(inputs, lambda x, z: x + z, 1000)
    >>> minus = vr.Experiment(inputs, lambda x, z: x - z, 1000)
    >>> check = vr.concordance(vr.difference(plus, minus), seed=1)
    >>> {name: (found.share, found.verdict) for name, found in check.items()}
    {'x': (1.0, 'helps'), 'z': (0.0, 'backfires')}
    """
    probe = Probe(experiment, statistic, replications, seed, pair=True)
    pairs, common = list(probe.namesakes()), Ties()
    for pair in pairs:
        common = common.sharing(pair)
    base, found = probe.run(common), {}
    for pair in pairs:
        both = _changes(probe, common, base, pair[0])[0].prod(axis=0)
        a, b = probe.run(Ties().sharing(pair))[:, 0]
        finding = _finding((both > 0).sum(), np.count_nonzero(both), a, b, wanted=1)
        found[probe.crude.outputs.local(pair[0])] = finding
    return Check(FrozenMap(found), probe.spent, probe.seed, (probe.statistic, "concordant", "CRN"))
