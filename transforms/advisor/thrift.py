"""The search that `vr.estimate` makes: only as much of it as the run can repay."""

from __future__ import annotations

import time

from attrs import Factory, evolve, frozen

from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.running.findings import Findings
from vrtkit.taxonomy.errors import ModelError
from vrtkit.taxonomy.knowledge import suspected
from vrtkit.transforms.advisor import opening
from vrtkit.transforms.advisor.advice import Advice
from vrtkit.transforms.advisor.candidates import Candidates
from vrtkit.transforms.advisor.contest import MS, Contest, Design
from vrtkit.transforms.advisor.forecast import nanoseconds
from vrtkit.transforms.advisor.foundations import Foundations
from vrtkit.transforms.advisor.pieces import CRUDE, Piece
from vrtkit.transforms.advisor.refinement import Refinement, try_extremes
from vrtkit.transforms.advisor.request import Request
from vrtkit.transforms.advisor.trials import Bench, power_of_two

_FIRST, _PROPOSAL, _LEARNING, _MOST_FOR_PROPOSAL = 2 * MS, 15 * MS, 5 * MS, 20_000


def first_design(experiment: Experiment, request: Request) -> Design:
    return Design(opening.foundation(experiment, request), controls=opening.known(request))


@frozen(eq=False)
class Choice:
    """The advice, with the `replications` that its design should take, if pilots have shown that.

    `applied` is the experiment under that design, if they have made it already. The run is to
    report their `findings`.
    """

    advice: Advice
    replications: float = 0.0
    applied: Experiment | None = None
    findings: Findings = Factory(Findings)


def search(bench: Bench, request: Request, expected: float, done: int = 0) -> Choice:
    """For a first design that may take as many replications as `expected`, and has `done` some."""
    started, experiment, facets, pilots = (
        time.perf_counter(),
        bench.experiment,
        bench.facets,
        bench.pilots,
    )
    most, size = pilots.remaining / (8 if pilots.remaining > 2048 else 4), facets.plan.size
    rows = power_of_two(int(min(max(expected / 32, 256 if facets.vectorized else 64), 512, most)))
    crude, design = bench.run(CRUDE, rows), first_design(experiment, request)
    contest = Contest(bench, size, thrifty=isinstance(size, Precision))
    first = max(min(expected / 32, _FIRST / nanoseconds(facets)), done / 4)
    contest.start(design, power_of_two(int(max(rows, min(first, most)))))
    ground = Foundations(bench, rows, crude, crude)
    design = _on_foundations(contest, ground, request, design)
    if facets.outputs.streams or not facets.vectorized:
        _by_regression(contest, ground, request)
    refinement = Refinement(contest, _as_told(contest, request, design))
    refinement.run()
    made = _filling(contest)
    advice = Advice(
        made.technique,
        made.code,
        request.name,
        tuple(each.candidate(ground.crude) for each in contest.ranking()),
        tuple(map(suspected, dict.fromkeys(ground.knowledge + refinement.knowledge))),
        (),
        tuple(dict.fromkeys([*ground.notes, *ground.cautions(made)])),
        pilots.spent,
        time.perf_counter() - started,
        pilots.seed,
    )
    return Choice(
        advice, contest.best.forecast.replications, bench.apply(made) if made.is_fitted else None
    )


def _as_told(contest: Contest, request: Request, design: Design) -> Design:
    """Try the user's own techniques, alone and with ours. Return the design to build on."""
    for each in request.own:
        contest.challenge(Design(each, points=""), forced=True)
        contest.challenge(evolve(design, base=design.base >> each), forced=True)
    if request.external:
        outside = evolve(design, controls=design.controls >> request.external)
        return outside if contest.challenge(outside, forced=True) else design
    return design


def _filling(contest: Contest) -> Piece:
    """The winner, with as many randomisations as best fill what is left of a count."""
    best, bench, layout = contest.best, contest.bench, contest.best.trial.survey.layout
    plain = layout.members == len(layout.counts) == 1 and best.trial.piece.is_fitted
    if isinstance(contest.size, Precision) or not plain:
        return best.trial.piece
    options = opening.filling((contest.size - bench.pilots.spent) // best.forecast.runs)
    return best.design.piece(bench.experiment, **options) if options else best.trial.piece


def _on_foundations(
    contest: Contest, ground: Foundations, request: Request, design: Design
) -> Design:
    """The design to build on: the first, unless other common numbers or a proposal beat it."""
    pilots, whole = contest.bench.pilots, contest.best.forecast.replications
    blind = any(seen.flat for seen in contest.best.trial.each.values())
    if not (blind or request.untried) and not contest.affords(4 * ground.size, _LEARNING):
        return design
    with contest.paying(0):
        ground.lay(request.conditionals)
    most = _MOST_FOR_PROPOSAL if blind else int(min(max(whole / 8, 2000), _MOST_FOR_PROPOSAL))
    most = min(most, pilots.remaining)
    wanted = blind or (contest.affords(most / 2, _PROPOSAL) and not contest.bench.facets.tolerant)
    if wanted and ground.is_rare:
        before = ground.base
        try:
            with pilots.reserving(pilots.remaining - most), contest.paying(_PROPOSAL):
                ground.weight()
            if not blind and ground.base is not before:
                try_extremes(contest.bench, contest.bench.apply(ground.base.piece))
        except ModelError as error:
            ground.base = before
            ground.notes.append(f"No proposal is used, as the model failed under one. {error}")
    if ground.base.piece.names == design.base.names and not ground.parted:
        return design
    other = evolve(design, base=ground.base.piece)
    if not contest.challenge(other, forced=True) and blind and "IS" in other.base.names:
        # The pilots may all be spent, and nothing else has seen the event.
        contest.adopt(other, ground.base)
    return other if contest.best.design is other else design


def _by_regression(contest: Contest, ground: Foundations, request: Request) -> None:
    """Controls and pairs, which reach the draws that a point set cannot."""
    if not contest.affords(3 * contest.best.trial.replications, _LEARNING):
        return
    with contest.paying(_LEARNING):
        learnt = Candidates(contest.bench, ground.base, request.inside)
        designs, controls = learnt.designs(), learnt.controls.piece()
    ground.knowledge += learnt.knowledge
    wanted = [each for each, _ in designs if each.names in ((), ("AV",))]
    for each in (*wanted, designs[0][0]):
        contest.challenge(Design(ground.base.piece >> each, points="", controls=controls))
