"""`vr.advise`."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing import names
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.sampling.seeds import Seed, resolve
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.knowledge import suspected
from vrtkit.taxonomy.notation import listed
from vrtkit.transforms.advisor import wishes
from vrtkit.transforms.advisor.advice import Advice, Candidate
from vrtkit.transforms.advisor.candidates import Candidates
from vrtkit.transforms.advisor.foundations import Foundations
from vrtkit.transforms.advisor.pieces import CRUDE, Piece, piece
from vrtkit.transforms.advisor.race import Entry, Race, Standing
from vrtkit.transforms.advisor.trials import Bench
from vrtkit.transforms.comparison import by_name
from vrtkit.transforms.techniques.auxiliary import control_variates, external_controls

_SHARE, _FEWEST, _MOST = 0.2, 64, 2**16
_FOR_PRECISION, _FOR_SLOW_PRECISION = 20_000, 2000
_MOST_SURVEYED_VALUES = 2**22
_PROOF = 2.5  # the standard errors by which the best of several must beat the crude experiment
_CLEAR_SHARE, _FEWEST_DF = 0.15, 24


def advise(
    experiment: Experiment,
    statistic: str | Iterable[str] | None = None,
    *,
    seed: Seed = None,
    known_means: Mapping[str, float] | None = None,
    conditional: Mapping[Any, Callable[..., Any]] | None = None,
    candidates: Mapping[str, Technique] | Iterable[Technique] = (),
    budget: int | float | None = None,
    timed: bool = False,
) -> Advice:
    """Find the technique that suits a crude experiment, from pilot runs alone.

    It serves one `statistic`, by default the first, or a list of them. An array's elements are all
    served. Among several, the one that gains least counts most, and what would harm any is ruled
    out.

    Prior knowledge is optional. `known_means` maps outputs to their means, those of a solved system
    put `vr.alongside` included. `conditional` maps outputs to functions, as in
    `vr.conditional_expectation`. `candidates` are techniques of your own to try.

    The pilots use at most `budget` replications, by default a fifth of the plan. They have streams
    of their own, so the choice biases no later run. Cost is counted in runs of the models, and the
    same seed gives the same advice, unless `timed` asks for cost in measured seconds.

    >>> import vrtkit as vr
    >>> crude = vr.models.asian_call(20_000).experiment
    >>> advice = vr.advise(crude, seed=1)
    >>> before, after = (each.run(seed=1)["arithmetic"] for each in (crude, advice.best(crude)))
    >>> (before.stderr / after.stderr) ** 2 > 1000
    True
    """
    started, seed = time.perf_counter(), resolve(seed)
    _check(experiment, known_means, conditional)
    facets, asked = (
        facets_of(experiment),
        require.names(statistic or experiment.statistics.names[0]),
    )
    name, served = (
        ", ".join(asked),
        tuple({e: 0 for n in asked for e in names.statistic(facets, n)}),
    )
    planned, most = _sizes(facets, budget)
    bench = Bench(experiment, served, Pilots(seed, planned, most), bool(timed))
    named = by_name(candidates)
    keys = named if isinstance(candidates, Mapping) else range(len(named))
    own = [
        Piece(t, t, (f"candidates[{k!r}]",), (n,))
        for k, (n, t) in zip(keys, named.items(), strict=True)
    ]
    for each in own:
        each.technique(experiment)
    found = _Search(
        bench,
        {k: require.mean(v, "A known mean") for k, v in (known_means or {}).items()},
        dict(conditional or {}),
        own,
    )
    ranking = sorted(found.standings, key=lambda each: -each.score)
    best = found.choose(ranking)
    if "DR" in best.technique.classes and len(facets.columns.statistics.names) > len(served):
        found.notes.append(
            f"The proposal serves {name!r}, and may do the other statistics harm. To serve them "
            "too, name them all in a list."
        )
    blind = [n for n, seen in bench.crude.items() if seen.flat and len(served) > 1]
    if blind and "DR" in best.technique.classes:
        found.notes.append(
            f"The pilots never saw {listed(map(repr, blind))} vary. If that hides a rare event, "
            "the proposal may harm it."
        )
    return Advice(
        best.technique,
        best.code,
        name,
        tuple(map(_candidate, sorted(ranking, key=lambda s: s.piece.code != best.code))),
        tuple(map(suspected, dict.fromkeys(found.knowledge))),
        tuple(found.wishes),
        tuple(dict.fromkeys(found.notes)),
        bench.pilots.spent,
        time.perf_counter() - started,
        seed,
    )


def _check(experiment: Experiment, known_means: Any, conditional: Any) -> None:
    if not isinstance(experiment, Experiment):
        raise DefinitionError(f"advise() takes an Experiment, not {experiment!r}.")
    facets = facets_of(experiment)
    if set(experiment.classes) - {"SA"} or facets.plan.axes or facets.plan.steady.batches > 1:
        raise DefinitionError(
            "advise() takes a crude experiment, or one with a warm-up. Pass your own techniques "
            "as candidates=."
        )
    if not any(given.random for given in facets.inputs.values()):
        raise DefinitionError(
            "Everything here is recorded or fixed, so there can be no pilot runs."
        )
    for what, given in (("known_means", known_means), ("conditional", conditional)):
        if not isinstance(given, Mapping | None):
            raise DefinitionError(f"{what} must be a mapping whose keys name outputs.")
    for mean in (known_means or {}).values():
        require.mean(mean, "A known mean")
    if known_means:
        control_variates(known_means)(experiment)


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
    def __init__(
        self,
        bench: Bench,
        known_means: dict[str, float],
        conditional: dict[Any, Callable[..., Any]],
        own: list[Piece],
    ) -> None:
        facets = bench.facets
        width = sum(given.positions for given in facets.inputs.values())
        size = max(min(bench.pilots.remaining // 6, 4096, _MOST_SURVEYED_VALUES // width), 32)
        outputs = wishes.other_outputs(facets, bench.statistic)
        watched = bench.run(wishes.watching(outputs), size)
        self.wishes = wishes.wishes(bench, watched, outputs, known_means)
        crude = evolve(watched, piece=CRUDE)
        ground = Foundations(bench, size, crude, crude)
        ground.condition(conditional)
        ground.share()
        ground.weight()

        outside = {k: v for k, v in known_means.items() if self._is_external(bench, k)}
        inside = {k: v for k, v in known_means.items() if k not in outside}
        learnt = Candidates(bench, ground.base, inside)
        self._harmless = ground.base.piece >> learnt.points()
        base, controls = ground.base, learnt.controls
        first, *rest = [Entry(base, design, controls, prior) for design, prior in learnt.designs()]
        extra = [Entry(crude, each, foreign=True) for each in own]
        extra += [Entry(base, first.design >> each, controls, foreign=True) for each in own]
        if outside:
            similar = piece("external CV", external_controls, outside)
            extra += [Entry(base, each >> similar, foreign=True) for each in (CRUDE, first.design)]
        if ground.unweighted:
            extra.append(Entry(ground.unweighted, first.design))
        if ground.unweighted and len(bench.served) > 1 and first.design != learnt.points():
            extra.append(Entry(ground.unweighted, learnt.points()))
        race = Race(bench, ground.crude)
        tried = [
            Entry(trial, CRUDE, trials=[trial], foreign=trial is not base) for trial in ground.tried
        ]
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

    @staticmethod
    def _is_external(bench: Bench, name: str) -> bool:
        outputs, statistics = bench.facets.outputs, bench.facets.columns.statistics
        read = [n for term in statistics.ways(bench.statistic)[0].terms for n in term.reads]
        return outputs.system_of(name) not in set(map(outputs.system_of, read))

    def choose(self, ranking: list[Standing]) -> Piece:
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
