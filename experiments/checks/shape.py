"""Monotonicity and concordance: the shapes under which AV and CRN cannot backfire."""

from __future__ import annotations

from functools import partial

import numpy as np
from attrs import frozen

from vrtkit.experiments import text
from vrtkit.experiments.checks.probe import Probe, correlation
from vrtkit.experiments.dependence import Dependence, reflect
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.frozen import Array, FrozenMap
from vrtkit.experiments.results import ByName
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seed
from vrtkit.experiments.sampling.variates import Variates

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


class _Nudged(Variates):
    """The same inputs, but for one number of one input in each row. `log` gets which, and how."""

    def __init__(
        self, name: str, log: list[Array], sampler: Sampler, layout: Layout, chunk: Chunk
    ) -> None:
        super().__init__(sampler, layout, chunk)
        self._target, self._log = sampler.wiring.leaders[name], log
        positions = sampler.experiment.inputs[name]._positions
        # The first few, and some further on, as a stream may never reach those.
        self._spots = np.unique(np.geomspace(1, positions, _MOST_PLACES).round().astype(int)) - 1

    def _coupled(self, leader: str) -> Array:
        u = super()._coupled(leader)
        if leader == self._target:
            at = self._spots[self.replications() % len(self._spots)], np.arange(self.rows)
            step = np.where(u[at] < 0.5, 0.5, -0.5)
            u[at] += step
            self._log.append(np.array([at[0], np.sign(step)]))
        return u


def _changes(probe: Probe, dependence: Dependence, base: Array, name: str) -> tuple[Array, Array]:
    """The sign of each side's change as a number rises, (sides, rows), and that number's place."""
    log: list[Array] = []
    change = (probe.run(dependence, partial(_Nudged, name, log)) - base)[:, 0]
    place, direction = np.concatenate(log, axis=1)
    real = np.abs(change) > 1e-9 * base[:, 0].std(axis=1, keepdims=True)
    return np.sign(change) * real * direction, place.astype(int)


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
    base, found = probe.run(Dependence()), {}
    for name in probe.inputs(0):
        (signs,), place = _changes(probe, Dependence(), base, name)
        # Each number may push its own way, so the majority is taken place by place.
        agreeing = np.maximum(np.bincount(place, signs > 0), np.bincount(place, signs < 0)).sum()
        first, second = probe.run(Dependence().couple([name], reflect))[0]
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
    pairs, common = list(probe.namesakes()), Dependence()
    for pair in pairs:
        common = common.share(pair)
    base, found = probe.run(common), {}
    for pair in pairs:
        both = _changes(probe, common, base, pair[0])[0].prod(axis=0)
        a, b = probe.run(Dependence().share(pair))[:, 0]
        finding = _finding((both > 0).sum(), np.count_nonzero(both), a, b, wanted=1)
        found[probe.crude.outputs._local(pair[0])] = finding
    return Check(FrozenMap(found), probe.spent, probe.seed, (probe.statistic, "concordant", "CRN"))
