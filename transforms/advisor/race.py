"""Successive halving among the candidates, by a cautious forecast for the whole plan.

A pilot's variance is itself uncertain by a third or so, and a small point set shows little of what
a large one will do. So what theory expects of a design counts too, as a prior.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from statistics import fmean

from attrs import define, field, frozen

from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.uniforms.point_sets import Sobol
from vrtkit.taxonomy.errors import CompositionError, DefinitionError
from vrtkit.transforms.advisor.pieces import CRUDE, Controls, Piece
from vrtkit.transforms.advisor.trials import Bench, Trial, power_of_two

_FEWEST_ROWS, _LEAST_ROWS, _FINALISTS = 128, 32, 2
_CAUTION = 0.5  # the standard errors taken off a forecast's log
_LEAD, _CERTAIN = 0.7, 4.0
_PERSISTENCE = 0.75  # the part of the rate that a net has shown which it is expected to keep up


@define(eq=False)
class Entry:
    """A design on a foundation, the controls that may join it, and its pilots so far.

    `prior` is the factor by which theory favours it. A `foreign` one is the user's own.
    """

    base: Trial
    design: Piece
    controls: Controls = field(factory=Controls)
    prior: float = 1.0
    foreign: bool = False
    trials: list[Trial] = field(factory=list)


@frozen(eq=False)
class Standing:
    """A candidate's `ratio` of variances at equal cost in its last pilot, and as `forecast`.

    `noise` is the standard error of the ratio's log.
    """

    piece: Piece
    replications: int
    ratio: float
    forecast: float
    noise: float
    objection: str
    score: float


@frozen(eq=False)
class Race:
    bench: Bench
    crude: Trial

    def run(self, entries: Sequence[Entry]) -> list[Entry]:
        """Most of what is left goes on all that it can reach, and the rest on two close leaders."""
        pilots = self.bench.pilots
        first = pilots.remaining * 3 // 5
        count = min(len(entries), max(first // _FEWEST_ROWS, 2))
        size = power_of_two(max(first // count, min(pilots.remaining // count, _FEWEST_ROWS)))
        for entry in entries[:count] if size >= _LEAST_ROWS else ():
            self._try(entry, size)
        tried = [entry for entry in entries if entry.trials]
        standings = {entry: self.standing(entry, tried) for entry in tried}
        final = sorted(tried, key=lambda entry: -standings[entry].score)[:_FINALISTS]
        clear = len(final) > 1 and _is_clear(*(standings[entry] for entry in final))
        larger = power_of_two(pilots.remaining // _FINALISTS)
        for entry in final if larger >= size and not clear else ():
            self._try(entry, larger)
        return tried

    def _try(self, entry: Entry, replications: int) -> None:
        """Run the entry, without its controls if they are refused, or else not at all."""
        for controls in (entry.controls, Controls()):
            with suppress(CompositionError, DefinitionError):
                whole = entry.base.piece >> entry.design >> controls.piece()
                entry.trials.append(self.bench.run(whole, replications))
                entry.controls = controls
                return

    def standing(self, entry: Entry, all: Sequence[Entry]) -> Standing:
        trials, last = entry.trials, entry.trials[-1]
        # With no controls of ours, `bare` would leave out those of the design itself.
        controlled = not entry.controls.means or self._controls_pay(trials)
        controls = entry.controls.piece(without=last.dropped) if controlled else CRUDE
        piece = entry.base.piece >> entry.design >> controls
        ratio = self._ratio(entry, last, controlled)
        objection = self._objection(entry, last) or self.bench.harmed(last, controlled)
        objection = objection or "its pilot saw nothing vary" * math.isnan(ratio)
        forecast, rate = ratio, _rate([each for each in all if each.base is entry.base])
        if 0 < ratio < math.inf:
            forecasts = [self._forecast(entry, trial, controlled, rate) for trial in trials]
            usable = [(f, t) for f, t in zip(forecasts, trials, strict=True) if 0 < f < math.inf]
            logs, sizes = [math.log(f) for f, _ in usable], [t.replications for _, t in usable]
            forecast = math.exp(fmean(logs, sizes)) if usable else 0.0
        own = math.sqrt(2 / sum(trial.all.df for trial in trials))
        score = -math.inf
        if forecast > 0 and not objection:
            score = math.log(min(forecast, 1e300) * entry.prior) - _CAUTION * own
        noise = math.hypot(last.noise, self.crude.noise)
        return Standing(piece, last.replications, ratio, forecast, noise, objection, score)

    @staticmethod
    def _controls_pay(trials: Sequence[Trial]) -> bool:
        if any(trial.questioned or trial.all.bare <= 0 for trial in trials):
            return False
        return math.prod(trial.all.variance / trial.all.bare for trial in trials) < 0.95 ** len(
            trials
        )

    def _ratio(self, entry: Entry, trial: Trial, controlled: bool) -> float:
        crude, variance = self.crude, trial.all.variance if controlled else trial.all.bare
        if variance > 0 and not (trial.all.flat and controlled):
            return crude.all.variance * crude.cost / (variance * trial.cost)
        # It may be exact, if chance alone would hardly have left so many replications unchanged.
        changes = entry.base.all.df * trial.replications / entry.base.replications
        seen = not (crude.all.flat or crude.all.doubt)
        return math.inf if seen and (entry.base.all.flat or changes > 16) else math.nan

    def _objection(self, entry: Entry, trial: Trial) -> str:
        crude = self.crude
        apart = abs(trial.all.value - crude.all.value) > 6 * math.hypot(
            trial.all.stderr, crude.all.stderr
        )
        if (
            apart
            and not (crude.all.doubt or crude.all.flat)
            and min(crude.all.df, trial.all.df) > 8
        ):
            return "it disagrees with the crude estimate"
        # A foundation's weights were judged once, on more replications than these.
        return (trial.all.doubt or trial.questioned) if entry.foreign else ""

    def _forecast(self, entry: Entry, trial: Trial, controlled: bool, rate: float) -> float:
        planned = self.bench.pilots.planned
        try:
            layout = Layout.first(facets_of(trial.piece.trial(self.bench.experiment)), planned)
        except DefinitionError:
            return 0.0
        rate /= 2 if trial.survey.layout.tiers else 1  # differences gain less from a larger net
        growth = max(layout.counts.max() / trial.points, 1) ** rate if _is_net(trial) else 1.0
        # A growing net takes over part of what the controls did.
        both = self._ratio(entry, trial, controlled) * math.sqrt(growth)
        alone = self._ratio(entry, trial, not entry.controls.means) * growth
        return float(max(both, alone if _is_net(trial) else 0) * layout.replications / planned)


def _is_clear(first: Standing, second: Standing) -> bool:
    """Whether further pilots would hardly put the second, or the crude experiment, ahead."""
    return first.score > second.score + _LEAD and first.ratio > math.exp(_CERTAIN * first.noise)


def _is_net(trial: Trial) -> bool:
    return Sobol() in trial.survey.facets.dependence.point_sets.values() and trial.points > 1


def _rate(entries: Sequence[Entry]) -> float:
    """The power of its size by which a net cuts the variance: one figure, or noise would decide."""
    rates = [
        math.log(entry.base.all.variance / trial.all.bare) / math.log(trial.points)
        for entry in entries
        for trial in entry.trials
        if _is_net(trial) and trial.all.bare > 0 and entry.base.all.variance > 0
    ]
    return _PERSISTENCE * min(max(fmean(rates), 0), 2) if rates else 0.0
