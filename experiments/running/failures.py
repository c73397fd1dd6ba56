"""What a run that counted its failures says of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.basics.frozen import Array, FrozenMap, read_only
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.estimation import intervals
from vrtkit.experiments.estimation.estimate import Estimate
from vrtkit.experiments.estimation.fit import Fit
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.tabulation.columns import Column
from vrtkit.experiments.sampling.failures import Failure, Tolerated

_FEWEST_EFFECTIVE = 50


@frozen
class Failures:
    """The `count` of replications that failed, and the `probability` of that under the crude laws.

    Among several systems, it is that of the one that fails most. For the first 100 failures there
    are the `replications`' numbers, their `problems` in words, and their `inputs`.
    """

    count: int
    probability: Estimate
    _first: tuple[Failure, ...] = field(repr=False, hash=False)

    @property
    def replications(self) -> tuple[int, ...]:
        return tuple(each.replication for each in self._first)

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(each.problem for each in self._first)

    @property
    def inputs(self) -> Mapping[str, Array]:
        """By name, with a row for each failure. Streams are left out."""
        names = self._first[0].inputs if self._first else ()
        return FrozenMap((n, read_only([each.inputs[n] for each in self._first])) for n in names)


def rebuilt(count: int, probability: Estimate, found: Mapping[str, Any]) -> Failures:
    """From the three properties, as they are stored."""
    rows = enumerate(zip(found["replications"], found["problems"], strict=True))
    first = (
        Failure(int(number), str(problem), {name: x[row] for name, x in found["inputs"].items()})
        for row, (number, problem) in rows
    )
    return Failures(count, probability, tuple(first))


def counted(tolerated: Tolerated, fits: Sequence[Fit]) -> Failures:
    chances: dict[Column | None, Estimate] = {}
    for fit in fits:
        for term, column in fit.columns.terms.items():
            if term.scenario is None and fit.columns.failure(column) not in chances:
                chances[fit.columns.failure(column)] = _chance(fit, column)
    most = max(chances.values(), key=lambda estimate: estimate.value)
    reliable = all(each.reliable for each in chances.values())
    return Failures(tolerated.count, evolve(most, reliable=reliable), tuple(tolerated.first))


def _chance(fit: Fit, term: Column) -> Estimate:
    column, layout = fit.columns.failure(term) or term, fit.design.layout
    linear = fit.mean(column, normalised=False)
    with np.errstate(all="ignore"):
        error = fit.error(linear)
    trials = 0 if column.weights else layout.replications // layout.members
    inside = 0 < linear.value < 1
    shape = intervals.Unseen(trials) if error.flat or not inside else intervals.Score()
    # A run fails as a whole, so its batches are no evidence apart.
    cuts = 1 if layout.randomisations else layout.batches
    stderr, df = error.stderr * cuts**0.5, max(error.df / cuts, 1)
    seen = not (linear.value and fit.columns.statistics.known) and _covers(fit, term)
    return Estimate(linear.value, stderr, df, seen, None, shape, df)


def _covers(fit: Fit, term: Column) -> bool:
    """Whether the weights reach all of the crude law, wherever in it the failures may lie."""
    if not term.weights:
        return True
    summary, columns = fit.design.summary, fit.columns
    indices = [columns.plain[c] for c in (columns.success(term), columns.failure(term)) if c]
    slope = np.zeros(len(columns))
    slope[indices] = np.exp2(np.clip(summary.exponent[indices], -2000, 900))
    with np.errstate(all="ignore"):
        total, variance = slope @ fit.design.mean, fit.design.spread(slope).variance
    size = summary.tails[indices[0]].merged(summary.tails[indices[1]]).effective_size
    return bool(size >= _FEWEST_EFFECTIVE and total >= 1 - 5 * variance**0.5 - 1e-3)


def notices(tolerated: Tolerated, failures: Failures, facets: Facets) -> Iterator[Notice]:
    form = facets.statistics
    if not failures.probability.reliable:
        yield Notice(
            "Failures are counted, but the run seldom or never visits much of the crude law. So "
            "their probability is not known, nor any estimate given success. Pass defensive=0.1 to "
            "the proposal, and sample every stratum.",
            doubt=True,
        )
    if not facets.outputs.models_behind(facets.columns.refs):
        said = "No statistic needs the model to run, so its failures were not seen or counted."
        yield Notice(said, doubt=bool(form.conditionals))
    if not failures.count:
        return
    first = tolerated.first[0]
    chance = text.measured(failures.probability.value, failures.probability.stderr)
    yield Notice(
        f"{failures.count:,} replication{'s' * (failures.count > 1)} failed, so every estimate is "
        f"given success. The probability of a failure is {chance}, and the result's .failures has "
        f"their inputs. In the first, number {first.replication}, {first.problem}."
    )
    if tolerated.spoilt:
        yield Notice(
            f"{', '.join(map(repr, sorted(tolerated.spoilt)))} had no value in some replications. "
            "What is known of it holds over all of them, so it was not used as a control or for "
            "poststrata."
        )
    if form.conditionals or form.indirect:
        yield Notice(
            "A conditional expectation or a relation that holds over all replications need not "
            "hold given success, which would bias the estimate.",
            doubt=True,
        )
