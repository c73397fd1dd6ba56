"""Pilot runs of candidates, and the variances that they show."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping

import numpy as np
from attrs import Factory, evolve, frozen

from vrtkit.experiments import execution
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.estimation.analysis import Analysis
from vrtkit.experiments.estimation.fit import Error
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.sampling.layout import RANDOMISATIONS, Layout
from vrtkit.taxonomy.composition import Composition
from vrtkit.transforms.advisor.pieces import Piece
from vrtkit.transforms.advisor.survey import Survey

_SET_POINTS = 32  # from this many points in each, further randomisations tell more than more points
_MOST_BLENDED = 32  # the statistics whose common direction is learnt from


@frozen
class Showing:
    """What a pilot showed of one statistic. `variance` is that of one replication.

    `bare` is the variance as it would be without fitted controls, and `doubt` a warning that more
    replications would not cure.
    """

    value: float
    stderr: float
    variance: float
    bare: float
    df: float
    flat: bool
    doubt: str
    effective: float

    @classmethod
    def of(cls, analysis: Analysis, count: int) -> Showing:
        fit = analysis.fit
        with np.errstate(all="ignore"):
            estimate, notices = analysis.estimate(trusted=True)
            defined = math.isfinite(estimate.stderr)
            error = analysis.error if defined else Error(0, 1, 0, flat=True)
            size = float(np.abs(analysis.linear.slope).max()) or 1.0
            bare = fit.design.spread(analysis.linear.slope / size).variance * size * size
        doubts = [n.text for n in notices if n.doubt and not n.curable]
        variance = error.stderr * error.stderr * count
        return cls(
            estimate.value,
            math.sqrt(variance / count),
            variance,
            bare * count,
            max(estimate.variance_df, 1),
            error.flat and not error.stderr > 1e-9 * abs(estimate.value),
            "" if error.flat else next(iter(doubts), ""),
            estimate.effective_sample_size or 0.0,
        )


@frozen(eq=False)
class Trial:
    """One candidate's pilot run: what it showed of `each` statistic served, and of them `all`.

    `cost` is a replication's: the models that it runs, or its seconds. `points` is the size of a
    point set, or 0. `questioned` is a warning about a control's mean.
    """

    piece: Piece
    each: Mapping[str, Showing]
    all: Showing
    cost: float
    points: int
    replications: int
    questioned: str
    dropped: set[str]
    survey: Survey

    @property
    def noise(self) -> float:
        """The standard error of the variance's log."""
        return math.sqrt(2 / max(self.all.df, 1))


@frozen(eq=False)
class Rows:
    """A pilot's independent replications: the statistic's first-order part, and their inputs.

    `guide` is the quantity behind it, which for a probability says more than its hits do.
    """

    y: Array
    guide: Array
    uniforms: Mapping[str, Array]
    values: Mapping[str, Array]


@frozen(eq=False)
class Bench:
    """`served` are the statistics or elements to advise on. `crude` has what is known of those.

    Several are judged by the mean of their variances, each over its crude one, so the one that
    gains least counts most. `unseen` ones are too rare to have varied in the crude pilot.
    """

    experiment: Experiment
    served: tuple[str, ...]
    pilots: Pilots
    timed: bool
    crude: dict[str, Showing] = Factory(dict)
    unseen: set[str] = Factory(set)
    _first: list[Survey] = Factory(list)
    _applied: dict[tuple[int, ...], Experiment] = Factory(dict)

    @property
    def facets(self) -> Facets:
        return facets_of(self.experiment)

    @property
    def statistic(self) -> str:
        """The one that stands for all, where only one can: the last that is seen to vary."""
        varied = [name for name, seen in self.crude.items() if not seen.flat]
        return (varied or self.served)[-1]

    @property
    def _values(self) -> list[Array]:
        """Those of some terms that are served, in the crude pilot."""
        survey = self._first[0]
        ways = map(survey.facets.columns.statistics.ways, self.served[:_MOST_BLENDED])
        return [survey.values(term) for way in ways for term in way[0].terms]

    @property
    def is_flat_somewhere(self) -> bool:
        """Whether some term often has one value, as a payoff or an indicator does."""
        return any(
            np.unique(y, return_counts=True)[1].max() > 2 + len(y) / 100 for y in self._values
        )

    @property
    def is_stepped(self) -> bool:
        """Whether a term is a mean of a few values, and so shows no slopes."""
        gated = any(column.gate for column in self.facets.columns.terms.values())
        return not gated and any(len(np.unique(y)) < len(y) / 20 for y in self._values)

    def apply(self, piece: Piece) -> Experiment:
        """The experiment as pilots run it. Candidates share their first steps, which are kept."""
        steps, found = piece.trial.steps, self.experiment
        for count, step in enumerate(steps, start=1):
            key = tuple(id(each.transformation) for each in steps[:count])
            if key not in self._applied:
                self._applied[key] = Composition((step,))(found)
            found = self._applied[key]
        return found

    def run(self, piece: Piece, replications: int, sets: int | None = None) -> Trial:
        """A point set has so many `sets`, or else more if they would be large."""
        with self.pilots.reserving(max(replications, self.pilots.remaining // 2)):
            experiment = self.apply(piece)
            facets = facets_of(
                execution.tuned(experiment, self.pilots, first=len(self.experiment.steps))
            )
        if facets.dependence.point_sets:
            groups = replications // facets.dependence.members // len(facets.cells)
            sets = sets or RANDOMISATIONS * (2 if groups >= 2 * RANDOMISATIONS * _SET_POINTS else 1)
            sets = max(min(sets, groups // 2), 2)
            facets = facets.replace(dependence=evolve(facets.dependence, randomisations=sets))
        started = time.perf_counter()
        survey = self.pilots.run(
            facets, min(replications, self.pilots.remaining // facets.runs), Survey
        )
        seconds, count = time.perf_counter() - started, survey.layout.cost
        each = {name: Showing.of(survey.found[name], count) for name in self.served}
        if not self.crude:
            self.crude.update(each)
            self._first.append(survey)
        adjustments = [survey.found[name].fit.adjustment for name in self.served]
        models = len(facets.outputs.models_behind(facets.columns.refs))
        return Trial(
            piece,
            each,
            self.together(each),
            seconds / count if self.timed else max(models, 1) * facets.runs,
            _points(survey.layout),
            count,
            next((n.text for own in adjustments for n in own.notices if n.doubt), ""),
            set.intersection(*(own.dropped for own in adjustments)),
            survey,
        )

    def relative(self, name: str, seen: Showing, controlled: bool = True) -> float:
        """A statistic's variance over its crude one. NaN if neither varied."""
        crude, variance = self.crude[name], seen.variance if controlled else seen.bare
        if seen.flat and (crude.flat or name in self.unseen):
            return 1.0 if name in self.unseen else math.nan
        return math.inf if crude.flat or not crude.variance else variance / crude.variance

    def together(self, each: Mapping[str, Showing]) -> Showing:
        varied = [name for name in each if not self.crude[name].flat]
        if len(each) == 1 or not varied:
            return each[self.statistic]
        variance, bare = (
            float(np.mean([self.relative(name, each[name], controlled) for name in varied]))
            for controlled in (True, False)
        )
        return evolve(
            each[self.statistic],
            variance=variance,
            bare=bare,
            df=float(np.median([each[name].df for name in varied])),
            flat=all(each[name].flat for name in varied),
            doubt=next(filter(None, (seen.doubt for seen in each.values())), ""),
        )

    def harmed(self, trial: Trial, controlled: bool = True) -> str:
        """Which of several statistics the trial leaves worse than crude, if any.

        Pairs, common numbers, strata and proposals can do harm, so they must be seen not to. Point
        sets and controls hardly can, so against those the harm must be clear.
        """
        from scipy.special import ndtri

        facets = trial.survey.facets
        risky = facets.dependence.couplings or facets.dependence.common or facets.plan.axes
        clear = 0 if risky or facets.statistics.weights else -ndtri(0.01 / len(self.served))
        for name, seen in trial.each.items() if len(self.served) > 1 else ():
            ratio, noise = (
                self.relative(name, seen, controlled),
                2 / seen.df + 2 / self.crude[name].df,
            )
            # A net's pilot can stumble on an outcome that the crude one missed.
            if ratio > math.exp(clear * math.sqrt(noise)) and not (clear and ratio == math.inf):
                return f"it would harm {name!r}"
        return ""

    def _response(self, survey: Survey) -> tuple[Array, Array]:
        """The first-order part and the guide. For several, the direction that they most share."""
        if len(self.served) == 1:
            term, *others = survey.facets.columns.statistics.ways(self.statistic)[0].terms
            gate, y = (
                None if others else survey.facets.columns.terms[term].gate,
                survey.influence(self.statistic),
            )
            return y, y if gate is None else survey.reading(gate)
        some = self.served[:: -(-len(self.served) // _MOST_BLENDED)]
        parts = np.array([survey.influence(name) for name in some])
        parts -= parts.mean(axis=1, keepdims=True)
        parts /= np.maximum(parts.std(axis=1, keepdims=True), 1e-300)
        weights = np.linalg.eigh(parts @ parts.T)[1][:, -1]
        return (y := math.copysign(1, weights.sum()) * weights @ parts), y

    def rows(self, trial: Trial) -> Rows:
        survey = trial.survey
        facets, (y, guide) = survey.facets, self._response(survey)
        names = tuple(name for name in facets.needed if facets.inputs[name].random)
        names = tuple(name for name in names if name not in facets.outputs.spare) or names
        drawn = survey.variates()
        uniforms = {name: np.hstack([each.uniforms(name) for each in drawn]) for name in names}
        arrays = [name for name in names if name not in facets.outputs.streams]
        values = {name: np.hstack([each.values(name) for each in drawn]) for name in arrays}
        own = {name: u for name, u in uniforms.items() if facets.leaders[name] == name}
        return Rows(y, guide if np.isfinite(guide).all() else y, own, values)


def _points(layout: Layout) -> int:
    """The size of the largest point set. Tiers count as one set of their whole cost."""
    if not layout.randomisations:
        return 0
    return layout.cost // layout.randomisations if layout.tiers else int(layout.counts.max())


def power_of_two(most: int) -> int:
    return 1 << most.bit_length() - 1 if most > 0 else 0
