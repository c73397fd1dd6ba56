"""`vr.advise`."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.running.workers import backends
from vrtkit.experiments.sampling.seeds import Seed, resolve
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.knowledge import suspected
from vrtkit.transforms.advisor import opening, wishes
from vrtkit.transforms.advisor.advice import Advice, Candidate, unsearched
from vrtkit.transforms.advisor.candidates import Candidates
from vrtkit.transforms.advisor.contest import Contest, Design
from vrtkit.transforms.advisor.foundations import Foundations
from vrtkit.transforms.advisor.pieces import CRUDE, Piece
from vrtkit.transforms.advisor.race import Entry, Race, Standing
from vrtkit.transforms.advisor.refinement import Refinement
from vrtkit.transforms.advisor.request import Request, check_crude
from vrtkit.transforms.advisor.trials import Bench
from vrtkit.transforms.techniques.levels import Models

_SHARE, _FEWEST, _MOST = 0.2, 64, 2**16
_FOR_PRECISION, _FOR_SLOW_PRECISION = 20_000, 2000
_MOST_SURVEYED_VALUES = 2**22
_PROOF = 2.5  # the standard errors by which the best of several must beat the crude experiment
_CLEAR_SHARE, _FEWEST_DF = 0.15, 24
_FOR_RACE, _FOR_REFINING = 3000, 3000  # the least replications that each is worth


def advise(
    experiment: Experiment,
    statistic: str | Iterable[str] | None = None,
    *,
    seed: Seed = None,
    known_means: Mapping[str, float] | None = None,
    conditional: Mapping[Any, Callable[..., Any]] | None = None,
    candidates: Mapping[str, Technique] | Iterable[Technique] = (),
    cheaper: Models | None = None,
    costs: Iterable[float] | None = None,
    budget: int | float | None = None,
    timed: bool = False,
    workers: int = 1,
    executor: Any = None,
) -> Advice:
    """Find the technique that suits a crude experiment, from pilot runs alone.

    It serves one `statistic`, by default the first, or a list of them. An array's elements are all
    served. Among several, the one that gains least counts most, and what would harm any is ruled
    out.

    Prior knowledge is optional. `known_means` maps outputs to their means, those of a solved system
    put `vr.alongside` included. `conditional` maps outputs to functions, as in
    `vr.conditional_expectation`. `candidates` are techniques of your own to try. `cheaper` are
    other experiments on like inputs, coarsest first if they have an order, and their `costs` are as
    in `vr.multifidelity`.

    The pilots use at most `budget` replications, by default a fifth of the plan. They have streams
    of their own, so the choice biases no later run. Cost is counted in runs of the models, and the
    same seed gives the same advice, unless `timed` asks for cost in measured seconds. They run
    on `workers` or an `executor`, as in `Experiment.run`.

    >>> import vrtkit as vr
    >>> crude = vr.models.asian_call(20_000).experiment
    >>> advice = vr.advise(crude, seed=1)
    >>> before, after = (each.run(seed=1)["arithmetic"] for each in (crude, advice.best(crude)))
    >>> (before.stderr / after.stderr) ** 2 > 1000
    True
    """
    started, seed = time.perf_counter(), resolve(seed)
    check_crude(experiment, "advise")
    asked = statistic or experiment.statistics.names[0]
    facets, request = (
        facets_of(experiment),
        Request.of(experiment, asked, known_means, conditional, candidates, cheaper, costs),
    )
    if not any(given.random for given in facets.inputs.values()):
        raise DefinitionError(
            "Everything here is recorded or fixed, so there can be no pilot runs."
        )
    if opening.is_long(facets) and (budget is None or facets.steady.batches > 1):
        return unsearched(
            opening.for_long_runs(experiment, request), request.name, seed, opening.LONG
        )
    pilots = Pilots(seed, *_sizes(facets, budget), backends.choose(workers, executor))
    found = _Search(Bench(experiment, request.served, pilots, bool(timed)), request)
    best, ranking = found.refined()
    return Advice(
        best.technique,
        best.code,
        request.name,
        tuple(sorted(ranking, key=lambda each: each.code != best.code)),
        tuple(map(suspected, dict.fromkeys(found.knowledge))),
        tuple(found.wishes),
        tuple(dict.fromkeys([*found.notes, *found.ground.cautions(best)])),
        pilots.spent,
        time.perf_counter() - started,
        seed,
    )


def _sizes(facets: Facets, budget: int | float | None) -> tuple[int, int]:
    """The replications that the final run is taken to have, and those that pilots may use."""
    planned = limits.budget(facets)
    most = min(int(_SHARE * planned), _MOST)
    if isinstance(facets.plan.size, Precision):
        most = min(most, _FOR_PRECISION if facets.vectorized else _FOR_SLOW_PRECISION)
        planned = min(planned, int(most / _SHARE))
    most = most if budget is None else require.whole(budget, "budget")
    recorded = [given.recorded for given in facets.inputs.values() if given.recorded]
    if min([most, *recorded]) < _FEWEST:
        raise DefinitionError(
            f"The pilots need at least {_FEWEST} replications, and would have {most:,}. Enlarge "
            "the plan, or pass budget=."
        )
    return planned, min([most, *recorded])


class _Search:
    def __init__(self, bench: Bench, request: Request) -> None:
        facets, own, self._bench, self._request = bench.facets, request.own, bench, request
        width = sum(given.positions for given in facets.inputs.values())
        size = max(min(bench.pilots.remaining // 6, 4096, _MOST_SURVEYED_VALUES // width), 32)
        outputs = wishes.other_outputs(facets, bench.statistic)
        watched = bench.run(wishes.watching(outputs), size)
        self.wishes = wishes.wishes(bench, watched, outputs, request.inside | request.outside)
        crude = evolve(watched, piece=CRUDE)
        ground = self.ground = Foundations(bench, size, crude, crude)
        ground.lay(request.conditionals)
        ground.weight()

        learnt = Candidates(bench, ground.base, request.inside)
        self._harmless = ground.base.piece >> learnt.points()
        base, controls = ground.base, learnt.controls
        first, *rest = [Entry(base, design, controls, prior) for design, prior in learnt.designs()]
        extra = [Entry(crude, each, foreign=True) for each in own]
        extra += [Entry(base, first.design >> each, controls, foreign=True) for each in own]
        if helped := request.cheaper:
            designs = helped.technique, helped.technique >> helped.turn >> learnt.points()
            extra += [Entry(base, each, foreign=True) for each in designs]
        if similar := request.external:
            extra += [Entry(base, each >> similar, foreign=True) for each in (CRUDE, first.design)]
        if ground.unweighted:
            extra.append(Entry(ground.unweighted, first.design))
        if ground.unweighted and len(bench.served) > 1 and first.design != learnt.points():
            extra.append(Entry(ground.unweighted, learnt.points()))
        race = Race(bench, ground.crude)
        tried = [
            Entry(trial, CRUDE, trials=[trial], foreign=trial is not base) for trial in ground.tried
        ]
        spare = bench.pilots.remaining - max(bench.pilots.remaining // 4, _FOR_RACE)
        self._refines = spare >= _FOR_REFINING and not facets.outputs.streams
        with bench.pilots.reserving(spare * self._refines):
            tried += race.run([first, *extra, *rest])
        found = sorted(
            (race.standing(entry, tried) for entry in tried), key=lambda s: s.replications
        )
        self.standings = list({each.piece.code: each for each in found}.values())
        # A gain that the survey has shown needs no second proof from a small race.
        explained = max(learnt.explained, sum(learnt.shares.values()))
        self._promising = explained > _CLEAR_SHARE or base is not crude
        self.knowledge, self.notes = ground.knowledge + learnt.knowledge, ground.notes
        self._blind = ground.crude.all.flat or (
            ground.crude.all.df < _FEWEST_DF and not ground.crude.all.doubt
        )
        if any(given.recorded for given in facets.inputs.values()):
            self.notes.append("The pilots read part of a trace that the run will read again.")

    def refined(self) -> tuple[Piece, list[Candidate]]:
        """The race's winner, or any learned design that beats it, and all that were tried."""
        bench, standings = self._bench, sorted(self.standings, key=lambda each: -each.score)
        best, ranking = self._choose(standings), list(map(_candidate, standings))
        helped = self._request.cheaper and self._request.cheaper.technique.code in best.parts
        if not self._refines or self._blind or helped or not best.parts:
            return best, ranking
        contest = Contest(bench, bench.facets.plan.size, thrifty=False)
        contest.start(first := Design(best, points=""), 1024)
        design = Design(self.ground.base.piece, controls=opening.known(self._request))
        (refinement := Refinement(contest, design)).run()
        others = [each for each in contest.ranking() if each.design is not first]
        found = [each.candidate(self.ground.crude) for each in others]
        self.knowledge += refinement.knowledge
        if contest.best.design is first:
            return best, ranking + found
        return contest.best.trial.piece, found + ranking

    def _choose(self, ranking: list[Standing]) -> Piece:
        for each in ranking:
            proven = self._promising or each.ratio > math.exp(_PROOF * each.noise)
            if proven and each.forecast > 1 and not each.objection:
                return each.piece
        if not self._blind:
            return CRUDE
        self.notes.append(
            "The pilots saw too little change to measure anything. A point set is advised only "
            "because it can do little harm. Allow a larger budget, or ask for a vr.Probability of "
            "the quantity behind a rare event."
        )
        return self._harmless


def _candidate(standing: Standing) -> Candidate:
    made, ratio, reach = standing.piece, standing.ratio, math.exp(1.96 * standing.noise)
    return Candidate(
        made.name,
        made.technique,
        made.code,
        ratio,
        (ratio / reach, ratio * reach),
        standing.forecast,
        standing.replications,
        standing.objection,
    )
