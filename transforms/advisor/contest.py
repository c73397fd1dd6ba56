"""Designs that challenge the best so far, each in a pilot run, while that can still pay."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from attrs import Factory, define, evolve, field, frozen

from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.sampling.layout import RANDOMISATIONS
from vrtkit.taxonomy.errors import CompositionError, DefinitionError
from vrtkit.transforms.advisor import opening
from vrtkit.transforms.advisor.advice import Candidate
from vrtkit.transforms.advisor.forecast import Forecast, forecast
from vrtkit.transforms.advisor.pieces import CRUDE, Piece, piece
from vrtkit.transforms.advisor.trials import Bench, Trial, power_of_two
from vrtkit.transforms.techniques import correlation

MS = 1e6  # times are in nanoseconds, as in `forecast`
TRIAL = 2 * MS  # what a pilot run takes besides its rows
# A step may take a share of the time that is left, and all of them a share of what was left before.
_STEP_SHARE, _WHOLE_SHARE, _FREE = 0.2, 0.2, 4 * MS
_GLANCE = 2.5 * MS
_FEWEST_ROWS, _CLOSE, _UNSURE = 64, math.log(2), math.log(6)
_STEEP, _STEEPEST = 3.3, 5.0  # a widened lattice that shows the first rate goes on to the second


@frozen(eq=False)
class Design:
    """A composition, by the places that a step can take.

    `points` is "sobol", "lattice", "periodic" for a lattice with no tent, or empty. `prior` is the
    factor by which theory favours it.
    """

    base: Piece = CRUDE
    turn: Piece = CRUDE
    lines: Piece = CRUDE
    surrogate: Piece = CRUDE
    points: str = "sobol"
    controls: Piece = CRUDE
    prior: float = 1.0

    def piece(self, experiment: Experiment, **options: Any) -> Piece:
        points = CRUDE
        if self.points == "sobol":
            points = opening.points(facets_of(experiment), **options)
        elif self.points:
            options |= {"tent": False} if self.points == "periodic" else {}
            points = piece("lattice", correlation.lattice, **options)
        return self.base >> self.turn >> self.lines >> self.surrogate >> points >> self.controls


@frozen(eq=False)
class Course:
    """A design, its pilot run, and what that says of the whole run."""

    design: Design
    trial: Trial
    forecast: Forecast
    objection: str = ""

    @property
    def loss(self) -> float:
        return math.inf if self.objection else self.forecast.loss

    def lead(self, other: Course) -> float:
        favour = math.log(self.design.prior / other.design.prior)
        return -math.inf if self.objection else self.forecast.lead(other.forecast) + favour

    def candidate(self, crude: Trial) -> Candidate:
        trial, made = self.trial, self.trial.piece
        cost = trial.all.variance * trial.cost
        ratio = crude.all.variance * crude.cost / cost if cost > 0 else math.nan
        reach = math.exp(1.96 * math.hypot(trial.noise, crude.noise))
        figures = ratio, (ratio / reach, ratio * reach), self.forecast.ratio
        rows = trial.replications * self.forecast.runs
        return Candidate(made.name, made.technique, made.code, *figures, rows, self.objection)


@define(eq=False)
class Contest:
    """`best` is the design to beat. A `thrifty` contest counts its time against the run's."""

    bench: Bench
    size: int | Precision
    thrifty: bool
    best: Course = field(init=False)
    tried: list[Course] = Factory(list)
    _spent: float = 0.0
    _whole: float = 0.0
    _row: float = 0.0  # the time of one of the model's rows

    def start(self, design: Design, replications: int) -> None:
        self.best = self._run(design, replications)
        found = self.best.forecast
        self._whole, self._spent, self._row = found.nanoseconds, 0.0, found.cost / found.runs

    def ranking(self) -> list[Course]:
        return sorted(self.tried, key=lambda each: (each is not self.best, each.loss))

    def affords(self, rows: float, more: float = 0, odds: float = 1) -> bool:
        """Whether so many of the model's rows, and some more time, are worth spending.

        `odds` is how much likelier than most the step is to win.
        """
        time, left = rows * self._row + more, self.best.forecast.nanoseconds
        allowed = min(_STEP_SHARE * odds * left, _WHOLE_SHARE * self._whole - self._spent)
        pays = not self.thrifty or time <= max(allowed, min(_FREE - self._spent, left))
        return pays and rows <= self.bench.pilots.remaining

    @contextmanager
    def paying(self, more: float) -> Iterator[None]:
        """Count the rows that a `with` block spends, and some more time."""
        before = self.bench.pilots.spent
        try:
            yield
        finally:
            self._spent += (self.bench.pilots.spent - before) * self._row + more

    def replications(self, runs: int = 1) -> int:
        """A pilot's size. It grows as the root of the run's, so its share of that falls."""
        found = self.best.forecast
        rows = 0.2 * math.sqrt(min(found.nanoseconds, 1e13) * MS) / self._row
        most = min(found.replications * found.runs / 32, self.bench.pilots.remaining / 3)
        count = min(max(rows / runs, 512), most / runs**0.5, self.bench.pilots.remaining / runs)
        return power_of_two(max(int(count), _FEWEST_ROWS))

    def _run(self, design: Design, replications: int) -> Course:
        # What such a lattice can do shows only once it is large.
        sets = 4 if design.points == "periodic" else min(max(replications // 32, 4), RANDOMISATIONS)
        with self.paying(TRIAL):
            trial = self.bench.run(design.piece(self.bench.experiment), replications, sets)
        return self._enter(design, trial, self._objection(trial) if self.tried else "")

    def _enter(self, design: Design, trial: Trial, objection: str = "") -> Course:
        size, spent = self.size, self.bench.pilots.spent
        found = forecast(self.bench, trial, size if isinstance(size, Precision) else size - spent)
        course = Course(design, trial, self._by_theory(design, found), objection)
        self.tried = [*(each for each in self.tried if each.design is not design), course]
        return course

    def _by_theory(self, design: Design, found: Forecast) -> Forecast:
        """Two rates that do not last."""
        if design.points == "periodic" and found.rate > _STEEP:
            return evolve(found, rate=_STEEPEST)
        # A surrogate leaves the rougher part, which a larger set does less for.
        without = [each.forecast.rate for each in self.tried if not each.design.surrogate.parts]
        if design.surrogate.parts and without:
            return evolve(found, rate=max(min(found.rate, max(without) - 0.25), 1))
        return found

    def _objection(self, trial: Trial) -> str:
        for name, seen in trial.each.items():
            other = self.best.trial.each[name]
            if seen.flat and not other.flat:
                return "its pilot saw nothing vary"
            errors = 6 if min(seen.df, other.df) >= 4 else 20
            apart = abs(seen.value - other.value) > errors * math.hypot(seen.stderr, other.stderr)
            if apart and not (other.flat or other.doubt):
                return "it disagrees with a simpler design"
        doubt = trial.all.doubt if not self.best.trial.all.doubt else ""
        return doubt or trial.questioned * (not self.best.trial.questioned)

    def challenge(
        self, design: Design, runs: int = 1, *, count: int | None = None, forced: bool = False
    ) -> bool:
        """Try a design if that can pay, or is `forced`, and take it if it is clearly better."""
        sizes = [count] if count else [self._glance(runs), self.replications(runs)]
        with suppress(CompositionError, DefinitionError):
            course = None
            for size in sizes[: 1 + (sizes[-1] >= 4 * sizes[0])]:
                possible = forced and not course and size * runs <= self.bench.pilots.remaining
                # A glance settles it if one of the two is far ahead.
                if course and not -_CLOSE * 1.5 < course.lead(self.best) < _UNSURE:
                    break
                if not (possible or self.affords(size * runs, TRIAL)):
                    break
                course = self._run(design, size)
                rows, uneven = (
                    size * self.best.forecast.runs,
                    size >= 4 * self.best.trial.replications,
                )
                close = -_CLOSE < course.lead(self.best) < _UNSURE
                if uneven and close and not count and self.affords(rows, TRIAL):
                    self._renew(size)
            return course is not None and self._take(course)
        return False

    def _glance(self, runs: int) -> int:
        most = power_of_two(int(max(_GLANCE / self._row / runs, 256)))
        return min(most, self.replications(runs))

    def _renew(self, replications: int) -> None:
        self.best = self._enter(self.best.design, self._run(self.best.design, replications).trial)

    def _take(self, course: Course) -> bool:
        if wins := course.lead(self.best) > 0:
            self.best = course
        return wins

    def adopt(self, design: Design, trial: Trial) -> None:
        """Take a design on the strength of another's pilot."""
        self.best = self._enter(design, evolve(trial, piece=design.piece(self.bench.experiment)))

    def run_off(self) -> None:
        """A small pilot shows little of a far larger set, so two close leaders run again."""
        best, rival, *_ = *self.ranking(), self.best
        if (
            rival is best
            or rival.lead(best) < -_CLOSE
            or "periodic" in (best.design.points, rival.design.points)
        ):
            return
        count = power_of_two(int(min(best.forecast.replications, 1e12) / 32))
        rows = count * (best.forecast.runs + rival.forecast.runs)
        larger = count >= 4 * min(best.trial.replications, rival.trial.replications)
        if larger and self.affords(rows, 2 * TRIAL):
            self._renew(count)
            self._take(self._run(rival.design, count))
