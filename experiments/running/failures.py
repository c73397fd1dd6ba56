"""What a run that counted its failures says of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.basics.frozen import Array, FrozenMap, read_only
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.estimation import intervals
from vrtkit.experiments.estimation.estimate import Estimate
from vrtkit.experiments.estimation.fit import Fit
from vrtkit.experiments.facets.columns import Column
from vrtkit.experiments.facets.normal_form import NormalForm
from vrtkit.experiments.sampling.failures import Failure, Tolerated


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
    chances: dict[Column, Estimate] = {}
    for fit in fits:
        for term, column in fit.columns.terms.items():
            failure = fit.columns.failure(column)
            if failure and term.scenario is None and failure not in chances:
                chances[failure] = _chance(fit, failure)
    most = max(chances.values(), key=lambda estimate: estimate.value)
    return Failures(tolerated.count, most, tuple(tolerated.first))


def _chance(fit: Fit, column: Column) -> Estimate:
    linear, layout = fit.mean(column, normalised=False), fit.design.layout
    with np.errstate(all="ignore"):
        error = fit.error(linear)
    trials = 0 if column.weights else layout.replications // layout.members
    inside = 0 < linear.value < 1
    shape = intervals.Unseen(trials) if error.flat or not inside else intervals.Score()
    tail = fit.design.summary.tails.get(fit.columns.plain[column])
    reliable, size = not (tail and tail.degenerate), tail.effective_size if tail else None
    return Estimate(linear.value, error.stderr, error.df, reliable, size, shape, error.df)


def notices(tolerated: Tolerated, failures: Failures, form: NormalForm) -> Iterator[Notice]:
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
