"""The search that `vr.estimate` makes when all that is asked for rests on one rare event."""

from __future__ import annotations

import math
import time

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.running.findings import Findings
from vrtkit.experiments.sampling.trees.paths import DIVERGED
from vrtkit.taxonomy.errors import DefinitionError, ModelError
from vrtkit.taxonomy.knowledge import suspected
from vrtkit.transforms.advisor import opening
from vrtkit.transforms.advisor.advice import Advice, Candidate
from vrtkit.transforms.advisor.entrants import Entrant, Entrants
from vrtkit.transforms.advisor.pieces import Piece
from vrtkit.transforms.advisor.request import Request
from vrtkit.transforms.advisor.thrift import Choice
from vrtkit.transforms.advisor.trials import Bench
from vrtkit.transforms.steps.inputs import is_continuous
from vrtkit.transforms.steps.probing.landscape import terms_of
from vrtkit.transforms.steps.rare import atoms, fits, kriging, ladders
from vrtkit.transforms.steps.rare.goals import Goal
from vrtkit.transforms.steps.rare.scenes import FEWEST_ROWS, MOST_ROWS, SHARE, Scene
from vrtkit.transforms.steps.rare.terrain import Terrain

FEWEST_PLANNED = 256
_RARE, _RARE_TAIL, _FIRST_ROWS, _USUAL_ROWS = 0.05, 0.02, 128, 6000
# A Gaussian process takes a second or two. It pays if a row and all of them take this long.
DEAR, _COSTLY = 2e-3, 5.0
_POOR, _FOR_TILTS, _FEWEST_FOR_TILTS = 40, 8000, 250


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
        value = facets.columns.value(goal.output)
    except DefinitionError:
        return None
    if goal.chance:
        return (goal, term) if all(0 < (x.chance or 0) <= _RARE_TAIL for x in aims) else None
    if aims != {goal} or value.ref.stage is None:
        return (goal, term) if aims == {goal} and goal.reading.event else None
    tried = facets.outputs.tried(value.ref)
    hits = goal.heights(tried.reshape(len(tried), -1)[:, [value.position or 0]].astype(float)) > 0
    usable = goal.reading.event or tried.dtype == bool
    return (goal, term) if usable and hits.mean() <= 4 * _RARE else None


@frozen(eq=False)
class Search:
    """`seconds` is the time of one of the model's rows, if the user has stated it."""

    bench: Bench
    request: Request
    goal: Goal
    term: Term
    seconds: float | None

    def run(self) -> Choice | None:
        """None if the event turns out to be common, or nothing reaches it."""
        started, pilots, facets = time.perf_counter(), self.bench.pilots, self.bench.facets
        tried = Entrants(self.bench, self.request.asked, self.goal, self.term, Pilot(pilots))
        if any(name in facets.outputs.streams for name in self.term.inputs):
            self._with_streams(tried)
        else:
            self._in_scores(tried)
        findings, pilots.findings = pilots.findings, Findings()
        if not (ranking := sorted(tried.found, key=lambda each: each.loss)):
            return None
        made = [self._finished(each) for each in ranking]
        if len(self.request.asked) < len(facets.statistics.names) and ranking[0].points:
            tried.notes.append(
                "The technique serves only what was named, and may do the other statistics harm."
            )
        advice = Advice(
            made[0].technique,
            made[0].code,
            self.request.name,
            tuple(_candidate(*pair, tried.log_chance) for pair in zip(ranking, made, strict=True)),
            tuple(map(suspected, dict.fromkeys(tried.knowledge))),
            (),
            tuple(tried.notes),
            pilots.spent,
            time.perf_counter() - started,
            pilots.seed,
        )
        return Choice(advice, findings=findings)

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

    def _rows(self, share: float = 1.0) -> int:
        """This share of those for the main search, if so many remain."""
        pilots = self.bench.pilots
        counted = not isinstance(self.bench.facets.plan.size, Precision)
        wanted = int(SHARE * pilots.planned) if counted else _USUAL_ROWS + 4 * self.term.size
        return min(int(share * min(max(wanted, FEWEST_ROWS), MOST_ROWS)), pilots.remaining)

    def _is_common(self, heights: Array) -> bool:
        return not self.goal.chance and (heights > 0).sum() > max(_RARE * len(heights), 2)

    def _tilt_first(self, tried: Entrants) -> bool:
        """Whether cross-entropy serves well. Then a small climb checks it."""
        if (rows := min(self._rows(), self.bench.pilots.remaining * 3 // 5)) >= _FEWEST_FOR_TILTS:
            tried.by_cross_entropy(rows)
        if serves := tried.loss < _POOR:
            tried.by_levels(self._rows(0.25))
        return serves

    def _in_scores(self, tried: Entrants) -> None:
        inputs, pilots = self.bench.experiment.inputs, self.bench.pilots
        scene = Scene(self.bench.experiment, self.goal, self.term, tried.pilot)
        if not scene.size:
            return
        terrain = scene.terrain(self._rows())
        first, seconds = _timed(terrain, min(max(terrain.spare // 32, 16), 4 * _FIRST_ROWS))
        if self._is_common(terrain.heights):
            return
        seconds = seconds if self.seconds is None else self.seconds
        costly = seconds >= max(DEAR, _COSTLY / min(pilots.planned, _USUAL_ROWS))
        if costly and scene.size <= kriging.MOST_DIMENSIONS:
            tried.by_surrogate(scene, terrain)
            return
        # Counts move in steps among their scores, and a tilt of their own law suits them better.
        counts = sum(not is_continuous(inputs[name]) for name in scene.inputs)
        if counts and not any(atoms.hidden(scene.inputs)) and self._tilt_first(tried):
            return
        checks = atoms.ROWS * min(len(list(atoms.hidden(scene.inputs))), 4)
        with terrain.reserving(max(terrain.spare + checks - pilots.remaining, 0)):
            tried.by_survey(scene, terrain, first)
        if not counts and tried.loss > _POOR and pilots.remaining >= _FOR_TILTS:
            tried.by_cross_entropy(MOST_ROWS)

    def _with_streams(self, tried: Entrants) -> None:
        """A path that rises and falls is split first. Where it only gathers, tilts come first."""
        goal, term, pilot = self.goal, self.term, tried.pilot
        count = min(_FIRST_ROWS, pilot.remaining // 8)
        if not goal.chance and self._is_common(goal.seen(pilot.evaluate(term, count))):
            return
        variable = None
        if pilot.remaining >= _FEWEST_FOR_TILTS:
            variable = ladders.witnessed(self.bench.experiment, goal, term, pilot)
        falls = variable is not None and variable.falls
        if not falls and self._tilt_first(tried):
            return
        try:
            tried.by_levels(min(self._rows(0.6), pilot.remaining * 2 // 3), variable)
        except ModelError as error:
            if variable is None or DIVERGED not in str(error):
                raise
            tried.notes.append(f"Paths are not split. {DIVERGED}")
        if falls and tried.loss > _POOR and pilot.remaining >= _FEWEST_FOR_TILTS:
            tried.by_cross_entropy(self._rows(0.6))


def _timed(terrain: Terrain, count: int) -> tuple[Array, float]:
    """So many rows from the crude law, and the time of one.

    The first rows pay for compiling and for starting workers, and any others may meet a pause.
    """
    z, times = terrain.draw(count), []
    for part in np.split(z, [2, 1 + count // 2]):
        started = time.perf_counter()
        terrain.add(part)
        times.append((time.perf_counter() - started) / len(part))
    return np.arange(count), min(times)


def _candidate(entrant: Entrant, made: Piece, log_chance: float) -> Candidate:
    crude = math.expm1(min(-log_chance, 700))
    ratio, forecast = (crude / max(x, 1e-12) for x in (entrant.variance, entrant.loss))
    reach = math.exp(2 * min(math.sqrt((2 + 4 * entrant.variance) / entrant.rows), 1.5))
    figures = ratio, (ratio / reach, ratio * reach), forecast
    return Candidate(made.name, made.technique, made.code, *figures, entrant.rows, "")
