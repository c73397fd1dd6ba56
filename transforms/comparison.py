"""Techniques side by side with the crude experiment: variance at equal replications, and time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import cast

from attrs import evolve

from vrtkit.experiments import execution
from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.editing.unwrapping import changed, facets_of, resized
from vrtkit.experiments.estimation.estimate import Estimate, flattened, shape_of
from vrtkit.experiments.estimation.intervals import Score, Unseen
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.running.workers import backends
from vrtkit.experiments.sampling.seeds import Seed, resolve
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError, VRTError
from vrtkit.taxonomy.kinds import TransformationClass
from vrtkit.transforms.gains import Compared, Comparison, Gain

_MOST_REPEATS, _ENOUGH_SECONDS = 5, 0.2


def compare(
    experiment: Experiment,
    techniques: Mapping[str, Technique] | Iterable[Technique],
    *,
    seed: Seed = None,
    workers: int = 1,
) -> Comparison:
    """Run the experiment as it is, and after each technique, all with the same seed.

    The variance ratio is crude over new at equal replications, pilots included. Efficiency is the
    same at equal time. Short runs are timed several times, after a warm-up, and the best counts.
    `workers` is as in `Experiment.run`.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"u": stats.uniform()}, lambda u: (u - 0.5) ** 2, plan=100_000)
    >>> gain = vr.compare(crude, {"AV": vr.antithetic()}, seed=1)["AV"]["y"]
    >>> round(gain.variance_ratio, 1), gain.verdict
    (0.5, 'backfires')
    """
    if not isinstance(experiment, Experiment):
        raise DefinitionError(f"compare() takes an Experiment first, not {experiment!r}.")
    named, seed, timed = by_name(techniques), resolve(seed), partial(_timed, workers)
    applied = {name: technique(experiment) for name, technique in named.items()}
    crude, plain = timed(experiment, seed), not experiment.steps
    rows = {
        name: _row(better.classes[len(experiment.steps) :], crude, timed(better, seed), plain)
        for name, better in applied.items()
    }
    return Comparison(crude, FrozenMap(rows))


def against_crude(experiment: Experiment, result: Result, name: str, workers: int) -> Comparison:
    """A finished run beside as many crude replications, which a Precision could far exceed."""
    crude, timed = experiment.crude, partial(_timed, workers)
    crude = changed(crude, tolerant=facets_of(experiment).tolerant)
    base = timed(resized(crude, result.replications), result.seed)
    # The first run may have loaded kernels and built tables, which only a long one can absorb.
    result = result if result.seconds > 50 * _ENOUGH_SECONDS else timed(experiment, result.seed)
    row = _row(experiment.classes, base, result, plain=True)
    return Comparison(base, FrozenMap({name: row}))


def _row(
    classes: tuple[TransformationClass, ...], crude: Result, result: Result, plain: bool
) -> Compared:
    gains, elements = {}, dict[str, Gain]()
    for name in (name for name in crude if name in result):
        own = {each: _gain(each, crude, result, plain) for each in flattened({name: crude[name]})}
        gains[name], elements = min(own.values(), key=_standing), elements | own
    return Compared(classes, result, FrozenMap(gains), FrozenMap(elements))


def _standing(gain: Gain) -> tuple[bool, bool, float]:
    """The order of an array's elements, worst first. One that did not vary shows nothing."""
    return gain.verdict != "disagrees", math.isnan(gain.variance_ratio), gain.variance_ratio


def by_name(techniques: Mapping[str, Technique] | Iterable[Technique]) -> dict[str, Technique]:
    if isinstance(techniques, Mapping):
        named = {require.name(name): each for name, each in techniques.items()}
    else:
        named = {}
        several = isinstance(techniques, Iterable) and not isinstance(techniques, str)
        for each in cast(Iterable[Technique], techniques if several else [techniques]):
            named[f"{each} ({len(named) + 1})" if str(each) in named else str(each)] = each
    for name, each in named.items():
        if not isinstance(each, Technique):
            hint = f" Did you mean {each.__name__}(...)?" if hasattr(each, "__name__") else ""
            raise DefinitionError(f"{name!r} is a {type(each).__name__}, not a technique.{hint}")
    return named


def _timed(workers: int, experiment: Experiment, seed: int) -> Result:
    run = partial(execution.run, seed=seed, driver=Driver(backends.choose(workers, None)))
    small = min(max(facets_of(experiment).plan.budget // 50, 2), 512)
    # Loading kernels is no cost of a technique. The plan may be too small for it; a model that
    # fails will do so again below.
    with suppress(VRTError):
        run(resized(experiment, small))
    results = [run(experiment)]
    while len(results) < _MOST_REPEATS and sum(r.seconds for r in results[1:]) < _ENOUGH_SECONDS:
        if min(result.seconds for result in results) > 10 * _ENOUGH_SECONDS:
            break
        results.append(run(experiment))
    return evolve(results[0], seconds=min(result.seconds for result in results))


def _gain(name: str, crude: Result, result: Result, plain: bool) -> Gain:
    from scipy.special import fdtri

    old, new = crude[name], result[name]
    variance, df, trusted = old.stderr**2, old.variance_df, old.reliable and new.reliable
    chance = isinstance(shape_of(old), Score | Unseen) and old.interval()[0] >= 0
    if plain and chance and not old.reliable and 0 < new.value < 1:
        # The crude run had too few hits to show its variance, which for a probability is known.
        variance, df = new.value * (1 - new.value) / crude.replications, 1e9
        trusted = new.reliable
    ratio = _quotient(variance * crude.replications, new.stderr**2 * result.replications)
    low, high = (ratio / fdtri(df, new.variance_df, p) for p in (0.975, 0.025))
    efficiency = (
        ratio * (result.replications / result.seconds) / (crude.replications / crude.seconds)
    )
    verdict = _verdict(low, high, efficiency) if trusted else "unreliable"
    if _disagree(old, new):
        verdict = "disagrees"
    return Gain(new, ratio, (float(low), float(high)), efficiency, verdict)


def _quotient(a: float, b: float) -> float:
    return a / b if b else math.inf if a else math.nan


def _verdict(low: float, high: float, efficiency: float) -> str:
    if high < 1:
        return "backfires"
    if not low > 1:
        return "unclear"
    return "gain" if efficiency >= 1 else "loss"


def _disagree(old: Estimate, new: Estimate) -> bool:
    """Whether the two intervals stay apart even at a confidence of 99.99%."""
    (a, b), (c, d) = old.interval(0.9999), new.interval(0.9999)
    return old.reliable and (b < c or d < a)
