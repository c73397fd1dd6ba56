"""`vr.estimate`."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from attrs import define, evolve

from vrtkit.experiments import execution
from vrtkit.experiments.basics import require
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.unwrapping import facets_of, resized
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.running.run import Estimates
from vrtkit.experiments.sampling.seeds import Seed, resolve
from vrtkit.taxonomy.errors import CompositionError, DefinitionError
from vrtkit.transforms.advisor import opening, thrift
from vrtkit.transforms.advisor.advice import Advice, from_record, record
from vrtkit.transforms.advisor.contest import MS
from vrtkit.transforms.advisor.forecast import nanoseconds
from vrtkit.transforms.advisor.request import Conditionals, Request, Techniques, check_crude

_SHARE, _FEWEST_PLANNED, _FEWEST_SPENT = 0.18, 1000, 256
# A search starts once so much work is left: in time, or in rows, as the model may be dear.
_LEAST_TIME, _LEAST_ROWS, _FEWEST_ROWS, _LEAST_GROWTH = 20 * MS, 2**16, 2000, 3
_TRIAL_ROWS = 50  # what trying a model out may take, outside any run
_LITTLE = "Too little work was left for pilots to pay."


def estimate(
    experiment: Experiment,
    *,
    seed: Seed = None,
    statistic: str | Iterable[str] | None = None,
    known_means: Mapping[str, float] | None = None,
    conditional: Conditionals | None = None,
    candidates: Techniques = (),
    budget: int | float | None = None,
    timed: bool = False,
    workers: int = 1,
    executor: Any = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    on_failure: str = "stop",
) -> Result:
    """Choose a technique for a crude experiment, and run it.

    It starts with Sobol' points, and searches further only if enough work is left to repay the
    pilots. The result's `advice` says what was chosen, and why. Its `evaluations` are the model's
    rows, pilots included, and the plan bounds them.

    The technique serves every statistic, or those named. The other arguments are those of
    `vr.advise` and of `Experiment.run`. The same seed gives the same result, unless `timed` has the
    search go by the time that the model is seen to take.

    >>> import vrtkit as vr
    >>> crude = vr.models.asian_call(vr.Precision(abs_tol=1e-3), dates=16).experiment
    >>> result = vr.estimate(crude, seed=1)
    >>> round(result["arithmetic"].value, 2), result.evaluations < 100_000
    (6.06, True)
    """
    started = time.perf_counter()
    check_crude(experiment, "estimate")
    asked = statistic or experiment.statistics.names
    request = Request.of(experiment, asked, known_means, conditional, candidates)
    most = None if budget is None else require.whole(budget, "budget", least=0)
    with execution.driving(workers, executor, progress, checkpoint) as driver:
        seed = driver.checkpoint.seed if seed is None and driver.checkpoint else seed
        experiment = execution.tolerating(experiment, on_failure)
        job = _Job(experiment, request, resolve(seed), driver, most, bool(timed))
        result, advice = job.run()
    result = evolve(
        result,
        replications=result.replications + advice.replications,
        pilot_replications=result.pilot_replications + advice.replications,
        seconds=time.perf_counter() - started,
        advice=advice,
    )
    return execution.announced(result)


class _Outdone(Exception):
    """The search has found a better design than the one that is running."""


@define(eq=False)
class _Job:
    """Under a Precision the first design runs at once, and is `continued` unless it is outdone."""

    experiment: Experiment
    request: Request
    seed: int
    driver: Driver
    most: int | None
    timed: bool
    advice: Advice | None = None
    continued: bool = False

    def run(self) -> tuple[Result, Advice]:
        facets = facets_of(self.experiment)
        if self.driver.checkpoint and self.driver.checkpoint.exists:
            self._recall()
        elif opening.is_long(facets):
            made = opening.for_long_runs(self.experiment, self.request)
            self._keep(thrift.unsearched(made, self.request, self.seed, opening.LONG))
        elif isinstance(facets.plan.size, Precision):
            self.continued = True
            self._keep(self._first())
        else:
            self._keep(self._for_count(facets.plan.size))
        if self.continued:
            with suppress(_Outdone):
                return self._run(self.experiment, self._between)
        assert self.advice
        size, spent = facets.plan.size, self.advice.replications
        if isinstance(size, Precision):
            return self._run(
                resized(
                    self.experiment, evolve(size, max_replications=size.max_replications - spent)
                )
            )
        return self._run(resized(self.experiment, _within(size) - spent))

    def _run(self, experiment: Experiment, between: Any = None) -> tuple[Result, Advice]:
        assert self.advice
        result = execution.run(self.advice.best(experiment), self.seed, self.driver, between)
        return result, self.advice

    def _first(self, **options: int) -> Advice:
        made = thrift.first_design(self.experiment, self.request).piece(self.experiment, **options)
        return thrift.unsearched(made, self.request, self.seed, _LITTLE)

    def _pilots(self, most: int) -> Pilots | None:
        """None if they could not be enough to learn from."""
        facets = facets_of(self.experiment)
        recorded = [given.recorded for given in facets.inputs.values() if given.recorded]
        most = min(
            [most if self.most is None else min(self.most, limits.budget(facets) // 2), *recorded]
        )
        random = any(facets.inputs[name].random for name in facets.needed)
        planned = facets.plan.budget if not isinstance(facets.plan.size, Precision) else 100_000
        enough = random and most >= _FEWEST_SPENT * _SHARE * 3
        return Pilots(self.seed, planned, most, self.driver.backend) if enough else None

    def _for_count(self, size: int) -> Advice:
        wanted = size >= _FEWEST_PLANNED or self.most or self.request.own
        if wanted and (pilots := self._pilots(int(_SHARE * size))):
            experiment = resized(self.experiment, _within(size))
            return thrift.search(experiment, self.request, pilots, self.timed, size)
        return self._first(**opening.filling(_within(size)))

    def _between(self, found: Estimates, growth: float, seconds: float) -> int:
        """Search once, if a net's usual rate leaves enough to do. Return what pilots have spent."""
        assert self.advice
        facets, done = facets_of(self.experiment), found.layout.replications
        left = done * growth**0.5
        cost = seconds / done * 1e9 if self.timed else nanoseconds(facets)
        large = left >= max(_LEAST_GROWTH * done, _FEWEST_ROWS) and (
            left * cost >= _LEAST_TIME or left >= _LEAST_ROWS
        )
        told = self.request.own or self.request.outside
        if self.advice.ranking or not (large or told):
            return self.advice.replications
        if pilots := self._pilots((limits.budget(facets) - done) // 4):
            advice = thrift.search(self.experiment, self.request, pilots, self.timed, left)
            self.continued = advice.code == self.advice.code
            self._keep(
                evolve(advice, replications=advice.replications + done * (not self.continued))
            )
        if not self.continued:
            raise _Outdone
        return self.advice.replications

    def _keep(self, advice: Advice) -> None:
        self.advice = advice
        if self.driver.checkpoint:
            stored = record(advice) | {"continued": self.continued}
            self.driver.checkpoint.advise(stored, anew=not self.continued)

    def _recall(self) -> None:
        checkpoint = self.driver.checkpoint
        assert checkpoint
        if checkpoint.advice is None:
            raise checkpoint.refusal("kind of run, which vr.estimate did not choose")
        try:
            self.advice = from_record(checkpoint.advice, self.request.given)
            self.advice.best(self.experiment)
        except (
            ValueError,
            LookupError,
            NameError,
            SyntaxError,
            TypeError,
            CompositionError,
            DefinitionError,
        ):
            raise checkpoint.refusal("experiment, or had other prior knowledge") from None
        self.continued = bool(checkpoint.advice["continued"])


def _within(size: int) -> int:
    """A count, less room for the model's trial if that is a small part of it."""
    return size - _TRIAL_ROWS * (size >= _FEWEST_PLANNED)
