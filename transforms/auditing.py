"""Whether a technique's intervals can be trusted, from many runs on a problem of known answer."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments import execution
from vrtkit.experiments.basics import require, text
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.named import ByName, element_names
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem
from vrtkit.experiments.running.results import Result
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.gains import factor

MOST_SILENT = 0.075  # the share of runs that may miss the answer with no warning
_CHANCE = 1e-3  # that of failing a right technique on too few seeds to hold it to that bar
_FURTHER = 4  # so many times the seeds again decide a case that chance could explain
_MOST_WARNED, _ROUNDING = 0.5, 1e-12
_CLEAR, _MOST_BIAS = 4, 0.5  # in its own standard errors, and in a run's


@frozen
class Record:
    """One statistic over many runs.

    `coverage` is the share of 95% intervals that held the exact value, `warned` the share that were
    not `reliable`, and `silent` the share that were and missed. `bias` is the mean error, with its
    `bias_stderr`. `variance_ratio` is crude over new at equal replications, from the spread of the
    estimates and not from their reported errors. `faults` says why it fails, if it does.
    """

    coverage: float
    warned: float
    silent: float
    bias: float
    bias_stderr: float
    variance_ratio: float = field(eq=repr)
    faults: tuple[str, ...]


@frozen(repr=False)
class Audit(ByName[Record], text.Tabled):
    """A Record for each statistic or element of known value, by name, from so many `runs`.

    Its own `coverage`, `bias` and `variance_ratio` are each the worst among the statistics.
    """

    _WHAT = "statistic"

    _items: FrozenMap[str, Record]
    runs: int
    _title: str
    _unknown: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether no statistic has a fault."""
        return not any(record.faults for record in self.values())

    @property
    def coverage(self) -> float:
        """The share of 95% intervals that held the exact value."""
        return min(record.coverage for record in self.values())

    @property
    def bias(self) -> float:
        """The mean error of the statistic in which it stands out most."""
        return max(self.values(), key=lambda r: abs(r.bias) / (r.bias_stderr or 1e-300)).bias

    @property
    def variance_ratio(self) -> float:
        """The crude variance over the technique's true one, at equal replications."""
        return min(record.variance_ratio for record in self.values())

    def _table(self) -> text.Table:
        header = ["statistic", "coverage", "warned", "silent misses", "bias", "std. error"]
        rows = [
            [name, *(f"{share:.1%}" for share in (r.coverage, r.warned, r.silent))]
            + [text.measured(each, r.bias_stderr) for each in (r.bias, r.bias_stderr)]
            + [factor(r.variance_ratio)]
            for name, r in self.items()
        ]
        notes = [f"{name}: {fault}" for name, record in self.items() for fault in record.faults]
        notes += [f"{name}: not judged, for want of an exact value." for name in self._unknown]
        title = f"{self._title} {'passed' if self.passed else 'FAILED'} in {self.runs:,} runs"
        return text.Table(title, [*header, "var. ratio"], rows, notes)


def audit(technique: Technique, problem: Problem, *, seeds: int = 200) -> Audit:
    """Run a technique on a problem of known answer with many seeds, and judge its intervals.

    It fails if over 7.5% of the runs miss with no warning, if over half of them warn, or if the
    bias is clearly over half a standard error. Where chance could explain the misses, four times
    as many seeds again decide. `problem` is one of `vr.models`, or a `vr.models.Problem` of yours.

    >>> import vrtkit as vr
    >>> problem = vr.models.exponential_integral(1000)
    >>> vr.audit(vr.antithetic(), problem).passed
    True
    >>> vr.audit(vr.ea.Define("y", lambda y: y + 0.02), problem).passed
    False
    """
    if not isinstance(technique, Technique) or not isinstance(problem, Problem):
        raise DefinitionError(
            "audit() takes a technique and then a vr.models.Problem(experiment, exact), not a "
            f"{type(technique).__name__} and a {type(problem).__name__}."
        )
    count, better = require.whole(seeds, "seeds", least=10), technique(problem.experiment)
    known, every = by_element(problem.exact), facets_of(better).columns.statistics.names
    names = [name for name in every if name in known]
    if not names:
        raise DefinitionError(
            f"The problem has exact values for {list(problem.exact)}, and none of those is among "
            f"the statistics, {list(better.statistics.names)}."
        )
    for name in names:
        require.number(known[name], f"The exact value of {name!r}")
    results, crude = repeat(better, range(count)), []
    with suppress(DefinitionError):  # a plan of one long run needs its technique
        crude = repeat(problem.experiment, range(count))
    worst = max(misses(results, name, known[name])[2] for name in names)
    if MOST_SILENT * count < worst <= _allowed(count):
        results += repeat(better, range(count, (1 + _FURTHER) * count))
    unknown = tuple(name for name in every if name not in names)
    records = {name: _record(name, known[name], results, crude) for name in names}
    return Audit(FrozenMap(records), len(results), str(technique), unknown)


def by_element(exact: Mapping[str, Any]) -> dict[str, float]:
    named = ((element_names(name, np.shape(x)), np.ravel(x).tolist()) for name, x in exact.items())
    return {
        name: value for names, values in named for name, value in zip(names, values, strict=True)
    }


def repeat(experiment: Experiment, seeds: Iterable[int]) -> list[Result]:
    return [execution.run(experiment, seed) for seed in seeds]


def misses(results: Sequence[Result], name: str, exact: float) -> tuple[int, int, int]:
    """How many runs' 95% intervals missed, how many runs warned, and how many missed in silence."""
    ends = np.array([result[name].interval(0.95) for result in results])
    # An estimate that is exact but for rounding has no width to cover with.
    slack = _ROUNDING * abs(exact)
    missed = ~((ends[:, 0] - slack <= exact) & (exact <= ends[:, 1] + slack))
    warned = np.array([not result[name].reliable for result in results])
    return int(missed.sum()), int(warned.sum()), int((missed & ~warned).sum())


def _allowed(runs: int) -> float:
    from scipy.stats import binom

    return max(MOST_SILENT * runs, float(binom.isf(_CHANCE, runs, 0.05)))


def _record(name: str, exact: float, results: Sequence[Result], crude: Sequence[Result]) -> Record:
    runs, (missed, warned, silent) = len(results), misses(results, name, exact)
    errors = np.array([result[name].value - exact for result in results])
    with np.errstate(all="ignore"):
        bias, spread = float(errors.mean()), float(errors.std(ddof=1))
        used = np.mean([result.replications for result in results])
        ratio = float(np.float64(_crude_variance(name, crude)) / (spread**2 * used))
    stderr, usual = spread / math.sqrt(runs), np.median([r[name].stderr for r in results])
    faults = []
    if silent > _allowed(runs):
        faults.append(f"{silent / runs:.1%} of the runs missed with no warning; the bar is 7.5%.")
    if abs(bias) > max(_CLEAR * stderr, _MOST_BIAS * usual, _ROUNDING * abs(exact)):
        faults.append(f"The bias is {bias:.3g}, where a run's standard error is {usual:.3g}.")
    # A technique that is exact rightly warns that nothing varied.
    if warned > _MOST_WARNED * runs and not np.abs(errors).max() <= _ROUNDING * abs(exact):
        said = Counter(each for r in results if not r[name].reliable for each in r.warnings)
        faults.append(f"{warned / runs:.0%} of the runs warned. {said.most_common(1)[0][0]}")
    return Record(
        1 - missed / runs, warned / runs, silent / runs, bias, stderr, ratio, tuple(faults)
    )


def _crude_variance(name: str, results: Sequence[Result]) -> float:
    """That of one replication. The runs' own errors know it best, if they can be trusted."""
    if not results or name not in results[0]:
        return math.nan
    if all(result[name].reliable for result in results):
        return float(
            np.mean([result[name].stderr ** 2 * result.replications for result in results])
        )
    values, used = zip(*((r[name].value, r.replications) for r in results), strict=True)
    return float(np.var(values, ddof=1) * np.mean(used))
