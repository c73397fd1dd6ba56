"""`vr.estimate`."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from attrs import define, evolve, field

from vrtkit.experiments import execution
from vrtkit.experiments.basics import require
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.unwrapping import facets_of, resized
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.checkpoint import Checkpoint
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.findings import Findings
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.running.run import Estimates
from vrtkit.experiments.sampling.seeds import Seed, resolve
from vrtkit.taxonomy.errors import CompositionError, DefinitionError, VRTError
from vrtkit.transforms.advisor import opening, rarity, thrift
from vrtkit.transforms.advisor.advice import from_record, record, unsearched
from vrtkit.transforms.advisor.cheaper import WHY, Cheaper
from vrtkit.transforms.advisor.contest import MS
from vrtkit.transforms.advisor.forecast import nanoseconds
from vrtkit.transforms.advisor.pieces import Piece
from vrtkit.transforms.advisor.request import Conditionals, Request, Techniques, check_crude
from vrtkit.transforms.advisor.thrift import Choice
from vrtkit.transforms.advisor.trials import Bench
from vrtkit.transforms.techniques.levels import Models

_SHARE, _FEWEST_PLANNED, _FEWEST_SPENT, _TYPICAL = 0.25, 1000, 128, 100_000
# A search starts once so much work is left: in time, or in rows, as the model may be dear.
_LEAST_TIME, _LEAST_ROWS, _FEWEST_ROWS, _LEAST_GROWTH = 20 * MS, 2**16, 2000, 3
_TRIAL_ROWS = 80  # what trying a model out may take, outside any run
_LITTLE = "Too little work was left for pilots to pay."


def estimate(
    experiment: Experiment,
    *,
    seed: Seed = None,
    statistic: str | Iterable[str] | None = None,
    known_means: Mapping[str, float] | None = None,
    conditional: Conditionals | None = None,
    candidates: Techniques = (),
    cheaper: Models | None = None,
    costs: Iterable[float] | None = None,
    budget: int | float | None = None,
    timed: bool = False,
    seconds_per_evaluation: float | None = None,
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

    Given `cheaper` models, it uses them as `vr.multilevel` or `vr.multifidelity` does, on Sobol'
    points. The plan is then a cost, in runs of this experiment's model.

    For a rare event it chooses among proposals, lines and splitting, checks one against another,
    and reports the event's `regions`. If the model is costly, it learns a surrogate first. That
    goes by the measured time of a row, unless `seconds_per_evaluation` states it.

    >>> import vrtkit as vr
    >>> crude = vr.models.asian_call(vr.Precision(abs_tol=1e-3), dates=16).experiment
    >>> result = vr.estimate(crude, seed=1)
    >>> round(result["arithmetic"].value, 2), result.evaluations < 100_000
    (6.06, True)
    """
    started = time.perf_counter()
    check_crude(experiment, "estimate")
    asked = experiment.statistics.names if statistic is None else statistic
    request = Request.of(experiment, asked, known_means, conditional, candidates, cheaper, costs)
    most = None if budget is None else require.whole(budget, "budget", least=0)
    seconds = seconds_per_evaluation
    if seconds is not None and (seconds := require.number(seconds, "seconds_per_evaluation")) < 0:
        raise DefinitionError(f"seconds_per_evaluation must not be negative, as {seconds:g} is.")
    with execution.driving(workers, executor, progress, checkpoint) as driver:
        seed = driver.checkpoint.seed if seed is None and driver.checkpoint else seed
        experiment = execution.tolerating(experiment, on_failure)
        job = _Job(experiment, request, resolve(seed), driver, most, bool(timed), seconds)
        result, advice = job.run(), job.choice.advice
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
    seconds: float | None
    choice: Choice = field(init=False)
    continued: bool = False

    def run(self) -> Result:
        """The result of the last design, which knows nothing of what the search has spent."""
        facets, checkpoint = facets_of(self.experiment), self.driver.checkpoint
        size = facets.plan.size
        if checkpoint and checkpoint.exists:
            self._recall(checkpoint)
        elif opening.is_long(facets):
            self._keep(
                self._unsearched(opening.for_long_runs(self.experiment, self.request), opening.LONG)
            )
        elif self.request.cheaper:
            self._keep(self._helped(self.request.cheaper))
        elif isinstance(size, Precision):
            self._for_precision(size)
        else:
            self._keep(self._for_count(size))
        if self.continued:
            with suppress(_Outdone):
                first = self.choice.advice.best(self.experiment)
                return execution.run(first, self.seed, self.driver, self._between)
        advice = self.choice.advice
        if isinstance(size, Precision):
            size = evolve(size, max_replications=size.max_replications - advice.replications)
        else:
            size = _within(size) - advice.replications
        last = resized(self.choice.applied or advice.best(self.experiment), size)
        return execution.run(last, self.seed, self.driver, known=self.choice.findings)

    def _unsearched(self, made: Piece, why: str) -> Choice:
        return Choice(unsearched(made, self.request.name, self.seed, why))

    def _first(self, **options: int) -> Choice:
        design = thrift.first_design(self.experiment, self.request)
        return self._unsearched(design.piece(self.experiment, **options), _LITTLE)

    def _bench(
        self, experiment: Experiment, most: int, spent: int = 0, after: Bench | None = None
    ) -> Bench | None:
        """With pilots of so many rows, or of the user's budget, if that is enough to learn from.

        They go on from those of any bench that they come `after`.
        """
        facets = facets_of(experiment)
        most = most if self.most is None else min(self.most - spent, 2 * most)
        most = min([most, *(given.recorded for given in facets.inputs.values() if given.recorded)])
        if most < _FEWEST_SPENT or not any(facets.inputs[name].random for name in facets.needed):
            return None
        planned = _TYPICAL if isinstance(facets.plan.size, Precision) else facets.plan.budget
        pilots = Pilots(self.seed, planned, most, self.driver.backend)
        if after:
            pilots = evolve(after.pilots, most=after.pilots.spent + most)
        return Bench(experiment, self.request.served, pilots, self.timed)

    def _helped(self, cheaper: Cheaper) -> Choice:
        """Cheaper models serve under a proposal for a rare event, and else under Sobol' points."""
        most, spent = facets_of(self.experiment).plan.budget // 4, 0
        if most >= rarity.FEWEST_PLANNED and (bench := self._bench(self.experiment, most)):
            found, spent = self._rare(bench), bench.pilots.spent
            if found:
                advice, more = found.advice, cheaper.technique
                with suppress(CompositionError):
                    (best := advice.best >> more.technique)(self.experiment)
                    code = f"{advice.code} >> {more.code}"
                    return evolve(found, advice=evolve(advice, best=best, code=code), applied=None)
                return found
        design = thrift.first_design(self.experiment, self.request)
        design = evolve(design, base=design.base >> cheaper.technique, turn=cheaper.turn)
        advice = self._unsearched(design.piece(self.experiment), WHY).advice
        return Choice(evolve(advice, replications=spent))

    def _for_precision(self, size: Precision) -> None:
        """A first design would spend hundreds of a costly model's rows to learn of a rare event."""
        costly = (self.seconds or 0) >= rarity.DEAR
        bench = self._bench(self.experiment, size.max_replications // 4) if costly else None
        if found := bench and self._rare(bench):
            self._keep(found)
        else:
            first, spent = self._first(), bench.pilots.spent if bench else 0
            self._keep(evolve(first, advice=evolve(first.advice, replications=spent)), True)

    def _for_count(self, size: int) -> Choice:
        wanted = size >= _FEWEST_PLANNED or self.most or self.request.own or self.request.untried
        within, spent = resized(self.experiment, _within(size)), 0
        half = _within(size) // (2 if self.most is None else 4)  # a budget can double it
        if size >= rarity.FEWEST_PLANNED and (bench := self._bench(within, half)):
            if found := self._rare(bench):
                return found
            spent = bench.pilots.spent
        most = int(_SHARE * size)
        if wanted and (other := self._bench(within, most, spent, after=bench if spent else None)):
            return thrift.search(other, self.request, size)
        first = self._first(**opening.filling(_within(size) - spent))
        return evolve(first, advice=evolve(first.advice, replications=spent))

    def _rare(self, bench: Bench) -> Choice | None:
        aim = rarity.goal_of(self.request, bench)
        return aim and rarity.Search(bench, self.request, *aim, self.seconds).run()

    def _between(self, found: Estimates, growth: float, seconds: float) -> int:
        """Search if a net's usual rate leaves enough to do. Return what pilots have spent."""
        facets, done, before = (
            facets_of(self.experiment),
            found.layout.replications,
            self.choice.advice,
        )
        left, spent = done * min(growth, 1e30) ** 0.5, before.replications + done
        cost = seconds / done * 1e9 if self.timed else nanoseconds(facets)
        cost = max(1e9 * (self.seconds or 0), cost)
        large = left >= max(
            min(_LEAST_TIME / cost, _LEAST_ROWS), _LEAST_GROWTH * done, _FEWEST_ROWS
        )
        # A search that stopped early, on a forecast that the run has since belied, is made again.
        new = self.choice.replications <= min(4 * done, left / _LEAST_GROWTH)
        request = self.request
        told = (request.own or request.outside or request.untried) and not before.ranking
        most = (limits.budget(facets) - spent) // 4
        if (told or (large and new)) and (bench := self._bench(self.experiment, most, spent)):
            choice = self._rare(bench) or thrift.search(bench, self.request, left, done)
            continued, advice = choice.advice.code == before.code, choice.advice
            spent += advice.replications - done * continued
            advice = evolve(advice, replications=spent, seconds=before.seconds + advice.seconds)
            self._keep(evolve(choice, advice=advice), continued)
        if not self.continued:
            raise _Outdone
        return self.choice.advice.replications

    def _keep(self, choice: Choice, continued: bool = False) -> None:
        self.choice, self.continued = choice, continued
        if self.driver.checkpoint:
            state: dict[str, Any] = {"continued": continued, "forecast": choice.replications}
            state |= {"findings": choice.findings.as_json()}
            self.driver.checkpoint.advise(record(choice.advice) | state, anew=not continued)

    def _recall(self, checkpoint: Checkpoint) -> None:
        if (stored := checkpoint.advice) is None:
            raise checkpoint.refusal("kind of run, whose technique vr.estimate did not choose")
        try:
            advice = from_record(stored, self.request.given)
            findings = Findings.from_json(stored.get("findings", {}))
            self.choice = Choice(advice, stored["forecast"], advice.best(self.experiment), findings)
        except (ValueError, LookupError, NameError, SyntaxError, TypeError, VRTError):
            raise checkpoint.refusal("experiment, or had other prior knowledge") from None
        self.continued = stored["continued"]


def _within(size: int) -> int:
    """A count, less room for the model's trial if that is a small part of it."""
    return size - _TRIAL_ROWS * (size >= _FEWEST_PLANNED)
