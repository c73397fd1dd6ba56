"""The search that `vr.estimate` makes when all that is asked for rests on one rare event."""

from __future__ import annotations

import json
import math
import time
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import Factory, define, field, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.running.findings import Findings
from vrtkit.taxonomy.errors import CompositionError, DefinitionError, ModelError
from vrtkit.taxonomy.knowledge import suspected
from vrtkit.transforms.advisor import opening
from vrtkit.transforms.advisor.advice import Advice, Candidate
from vrtkit.transforms.advisor.foundations import Foundations
from vrtkit.transforms.advisor.pieces import CRUDE, Piece, piece, written_law
from vrtkit.transforms.advisor.request import Request
from vrtkit.transforms.advisor.thrift import Choice
from vrtkit.transforms.advisor.trials import Bench
from vrtkit.transforms.steps.inputs import is_continuous
from vrtkit.transforms.steps.probing.landscape import terms_of
from vrtkit.transforms.steps.rare import fits, kriging, ladders, scenes
from vrtkit.transforms.steps.rare.goals import Goal
from vrtkit.transforms.steps.rare.lines import Fan
from vrtkit.transforms.steps.rare.scenes import Scene
from vrtkit.transforms.steps.rare.streams import Tilts
from vrtkit.transforms.steps.rare.survey import Survey, at_worst
from vrtkit.transforms.steps.rare.trees import Ladder
from vrtkit.transforms.techniques import importance, rare

FEWEST_PLANNED = 200
_RARE, _RARE_TAIL, _FIRST_ROWS = 0.05, 0.02, 128
_SHARE, _FEWEST_ROWS, _USUAL_ROWS, _MOST_ROWS = 0.36, 600, 6000, 20_000
# A Gaussian process takes a second or two, so it pays once the model's rows take this long.
_COSTLY, DEAR = 5.0, 2e-3
_LINES, _FEW_REGIONS, _FLAT, _LINES_GAIN = 32, 4, 2.5, 8
_POOR, _FOR_TILTS, _FOR_DISCRETE_TILTS = 10, 8000, 1500


def goal_of(request: Request, bench: Bench) -> tuple[Goal, Term] | None:
    """The one event that all the statistics rest on, unless the model's trial showed it often."""
    experiment, facets = bench.experiment, bench.facets
    told = request.own or request.inside or request.outside or request.conditionals
    if told or facets.tolerant or facets.has_series or len(facets.outputs.models) > 1:
        return None
    if set(request.served) != set(request.asked):
        return None
    try:
        goal, term = fits.only_goal(experiment, request.asked)
        aims = {Goal.of(each) for each in terms_of(experiment, request.asked).values()}
        ((ref, at),) = ((x.ref, x.position) for x in [facets.columns.value(goal.output)])
    except DefinitionError:
        return None
    if goal.chance:
        return (goal, term) if all(0 < (x.chance or 0) <= _RARE_TAIL for x in aims) else None
    if aims != {goal} or ref.stage is None:
        return (goal, term) if aims == {goal} and goal.reading.event else None
    tried = facets.outputs.tried(ref)
    hits = goal.heights(tried.reshape(len(tried), -1)[:, [at or 0]].astype(float)) > 0
    usable = goal.reading.event or tried.dtype == bool
    return (goal, term) if usable and hits.mean() <= 4 * _RARE else None


@frozen(eq=False)
class Entrant:
    """A technique, with the `variance` of one of its rows over the squared chance, from `rows`.

    It is judged by its `loss`: that, with what point sets should gain and wild weights may hide.
    """

    made: Piece
    variance: float
    loss: float
    rows: int
    points: bool = True


@define(eq=False)
class Search:
    """`seconds` is the time of one of the model's rows, if the user has stated it."""

    bench: Bench
    request: Request
    goal: Goal
    term: Term
    seconds: float | None
    entrants: list[Entrant] = Factory(list)
    notes: list[str] = Factory(list)
    knowledge: list[str] = Factory(list)
    log_chance: float = 0.0
    pilot: Pilot = field(init=False)

    def run(self) -> Choice | None:
        """None if the event turns out to be common, or nothing reaches it."""
        started, pilots, facets = time.perf_counter(), self.bench.pilots, self.bench.facets
        self.pilot = Pilot(pilots)
        streams = any(name in facets.outputs.streams for name in self.term.inputs)
        is_rare = self._along_paths() if streams else self._in_scores()
        findings, pilots.findings = pilots.findings, Findings()
        if not (is_rare and self.entrants):
            return None
        discrete = streams or not all(
            is_continuous(self.bench.experiment.inputs[name]) for name in self.term.inputs
        )
        enough = pilots.remaining >= (_FOR_DISCRETE_TILTS if discrete else _FOR_TILTS)
        if enough and min(each.loss for each in self.entrants) > _POOR:
            self._by_cross_entropy()
        ranking = sorted(self.entrants, key=lambda each: each.loss)
        made = [self._finished(each) for each in ranking]
        if len(self.request.asked) < len(facets.statistics.names) and ranking[0].points:
            self.notes.append(
                "The technique serves only what was named, and may do the other statistics harm."
            )
        advice = Advice(
            made[0].technique,
            made[0].code,
            self.request.name,
            tuple(map(self._candidate, ranking, made)),
            tuple(map(suspected, self.knowledge)),
            (),
            tuple(self.notes),
            pilots.spent,
            time.perf_counter() - started,
            pilots.seed,
        )
        return Choice(advice, findings=findings)

    def _piece(self, name: str, make: Any, fitted: Any, **options: Any) -> Piece:
        """The fit goes through JSON, which leaves only numbers that Python can read back."""
        if len(self.request.asked) < len(self.bench.facets.statistics.names):
            options["statistic"] = list(self.request.asked)
        return piece(name, make, **options, fitted=json.loads(json.dumps(fitted)))

    def _finished(self, entrant: Entrant) -> Piece:
        facets, size = self.bench.facets, self.bench.facets.plan.size
        if not entrant.points:
            return entrant.made
        if isinstance(size, Precision) or not entrant.made.is_fitted:
            return entrant.made >> opening.points(facets)
        lines = "line sampling" in entrant.made.names
        runs = facets_of(self.bench.apply(entrant.made)).runs if lines else 1
        options = opening.filling((size - self.bench.pilots.spent) // runs)
        return entrant.made >> opening.points(facets, **options)

    def _candidate(self, entrant: Entrant, made: Piece) -> Candidate:
        crude = math.expm1(min(-self.log_chance, 700))
        ratio, forecast = (crude / max(x, 1e-12) for x in (entrant.variance, entrant.loss))
        reach = math.exp(2 * min(math.sqrt((2 + 4 * entrant.variance) / entrant.rows), 1.5))
        figures = ratio, (ratio / reach, ratio * reach), forecast
        return Candidate(made.name, made.technique, made.code, *figures, entrant.rows, "")

    @property
    def _rows(self) -> int:
        """For the main search."""
        counted = not isinstance(self.bench.facets.plan.size, Precision)
        wanted = int(_SHARE * self.pilot.planned) if counted else _USUAL_ROWS
        wanted = min(max(wanted, _FEWEST_ROWS), _MOST_ROWS)
        return min(wanted + (0 if counted else 4 * self.term.size), self.pilot.remaining)

    def _is_common(self, heights: Array) -> bool:
        return not self.goal.chance and (heights > 0).sum() > max(_RARE * len(heights), 2)

    def _in_scores(self) -> bool:
        scene = Scene(self.bench.experiment, self.goal, self.term, self.pilot)
        if not scene.size:
            return False
        terrain, started = scene.terrain(self._rows), time.perf_counter()
        # The fewer rows there are, the dearer they are likely to be.
        first = terrain.add(terrain.draw(min(max(terrain.spare // 32, 16), 4 * _FIRST_ROWS)))
        seconds = (time.perf_counter() - started) / len(first)
        if self._is_common(terrain.heights):
            return False
        seconds = seconds if self.seconds is None else self.seconds
        costly = seconds * min(self.pilot.planned, _USUAL_ROWS) >= _COSTLY and seconds >= DEAR
        if costly and scene.size <= kriging.MOST_DIMENSIONS:
            survey, surrogate = fits.learnt(scene, terrain)
        else:
            survey, surrogate = Survey(terrain, self.goal.chance).run(first, gives_up=True), None
            scene.tell(survey)
        self.log_chance, rows = survey.log_chance, len(terrain.heights)
        if survey.sites and self._is_defined(scene, survey):
            data = fits.proposal_data(scene.inputs, [survey], surrogate)
            named = (
                ("surrogate", rare.active_surrogate) if surrogate else ("IS", rare.shaped_proposal)
            )
            variance = min(survey.forecast, 1e12)
            loss = survey.feared / (3 if variance < _POOR else 1)
            self.entrants.append(Entrant(self._piece(*named, data), variance, loss, rows))
            self.knowledge.append(_in_regions(len(self.bench.pilots.findings.regions)))
            if not surrogate and self.term.output is None and len(self.request.asked) == 1:
                self._by_lines(scene, survey)
        if not surrogate and survey.can_split:
            self._by_splitting("splitting", rare.splitting, Ladder.of(survey.ascent), rows)
        if self.entrants and not surrogate:
            self._second_opinion(scene, survey)
        return True

    def _second_opinion(self, scene: Scene, survey: Survey) -> None:
        """The climb has given one on any proposal. A proposal gives one on any other method."""
        best, findings = min(self.entrants, key=lambda each: each.loss), self.bench.pilots.findings
        if "IS" not in best.made.names:
            scene.expect_weighted(survey)
        if not best.points:  # splitting needs no scout, and the proposal's regions are unsure
            findings.notices.clear()
            findings.regions.clear()
            scene.locate_hits(survey.terrain.points[survey.ascent.hits], survey.ascent.threshold)

    def _is_defined(self, scene: Scene, survey: Survey) -> bool:
        try:
            if len(points := survey.undefined[: min(self.pilot.remaining, 4)]):
                scene.heights(points)
        except ModelError as error:
            self.notes.append(f"No proposal is used, as the model failed under one. {error}")
            return False
        return True

    def _by_splitting(self, name: str, make: Any, ladder: Ladder, rows: int) -> None:
        made = self._piece(name, make, fits.ladder_data(ladder))
        self.entrants.append(Entrant(made, ladder.variance, ladder.variance, rows, points=False))

    def _by_lines(self, scene: Scene, survey: Survey) -> None:
        """Where a proposal fits closely, boundaries may be flat enough for lines to do better."""
        few = len(survey.sites) <= _FEW_REGIONS and self.pilot.planned >= 100 * _LINES
        terms = terms_of(self.bench.experiment, self.request.asked)
        if not (few and survey.forecast < _FLAT and len(terms) == 1 and self.pilot.remaining > 500):
            return
        before, data = self.pilot.remaining, fits.fan_data(scene, survey)
        with suppress(DefinitionError):
            fan = Fan(**(data or {}))
            z = survey.terrain.draw(_LINES)
            values = fan.integral(z, lambda x: ((h := scene.heights(x, True)) > 0, h))
            regions, variance = fan.regions(z)[0], 0.0
            for own in (values[regions == index] for index in np.unique(regions)):
                variance += own.var() * len(own) / (_LINES - len(fan.roots))
            variance *= (1 + fan.runs) / math.exp(2 * survey.log_chance)
            if abs(math.log(values.mean() + 1e-300) - survey.log_chance) < 0.5:
                made = self._piece("line sampling", rare.line_sampling, data)
                rows = before - self.pilot.remaining
                self.entrants.append(Entrant(made, variance, _LINES_GAIN * variance / 3, rows))

    def _along_paths(self) -> bool:
        experiment, goal, term, pilot = self.bench.experiment, self.goal, self.term, self.pilot
        if not goal.chance and self._is_common(
            goal.seen(pilot.evaluate(term, min(_FIRST_ROWS, pilot.remaining // 8)))
        ):
            return False
        tilts, rows = Tilts(experiment.inputs, term), int(0.6 * self._rows)
        ladder, ascent = ladders.along_paths(experiment, goal, term, pilot, rows, None, tilts.start)
        named: tuple[str, Any] = "path splitting", rare.path_splitting
        if ascent is None:
            self.bench.pilots.notices.clear()
            ladder, ascent = ladders.by_moves(
                experiment, goal, term, pilot, min(rows, pilot.remaining)
            )
            named = "splitting", rare.splitting
        if ascent is None or not ladder.levels:
            return False
        self.log_chance = ascent.log_chance
        if ladder.variable:
            self.knowledge.append(f"{ladder.importance.describe()} shows how near the event is")
        self._by_splitting(*named, ladder, rows)
        scenes.expect(pilot, goal, term, ascent)
        if not goal.chance:
            tilts.refine(pilot, count := min(max(rows // 6, 100), 2000))
            self._by_tilts(tilts, count)
        return True

    def _by_tilts(self, tilts: Tilts, rows: int) -> None:
        inputs = self.bench.facets.inputs
        laws = {name: written_law(law, inputs[name]) for name, law in tilts.laws.items()}
        if tilts.variance < rows / 8 and all(laws.values()):
            made = piece("IS", importance.importance_sampling, laws)
            with suppress(CompositionError):
                self.bench.apply(made)
                loss = at_worst(tilts.variance, rows)
                self.entrants.append(Entrant(made, tilts.variance, loss, rows))
                if loss < self.entrants[0].loss:
                    self.bench.pilots.notices.clear()  # they were of splitting's levels

    def _by_cross_entropy(self) -> None:
        pilots = self.bench.pilots
        with pilots.reserving(max(pilots.remaining - _MOST_ROWS, 0)), suppress(ModelError):
            crude = self.bench.run(CRUDE, _FIRST_ROWS // 2)
            ground = Foundations(self.bench, min(pilots.remaining // 8, 2048), crude, crude)
            ground.weight()
            seen, rows = ground.base.each[self.bench.statistic], ground.base.replications
            if ground.base is not crude and not (seen.doubt or ground.notes) and seen.effective > 8:
                variance = rows / seen.effective - 1
                loss = at_worst(variance, rows)
                self.entrants.append(Entrant(ground.base.piece, variance, loss, rows))


def _in_regions(count: int) -> str:
    return f"the outcomes that matter are rare, and lie in {count or 1} region{'s' * (count > 1)}"
