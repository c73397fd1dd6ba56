"""Pilot runs of candidates, and the variances that they show."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments import execution
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.estimation.fit import Error
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.sampling.layout import RANDOMISATIONS
from vrtkit.transforms.advisor.pieces import Piece
from vrtkit.transforms.advisor.survey import Survey

_SET_POINTS = 32  # from this many points in each, further randomisations tell more than more points


@frozen(eq=False)
class Trial:
    """One candidate's pilot run. `variance` is that of one replication, as far as it shows.

    `cost` is a replication's: the models that it runs, or its seconds. `points` is the size of a
    point set, or 0, and `bare` the variance as it would be without fitted controls. `doubt` is a
    warning that more replications would not cure, and `questioned` one about a control's mean.
    """

    piece: Piece
    value: float
    variance: float
    bare: float
    df: float
    cost: float
    points: int
    replications: int
    flat: bool
    doubt: str
    questioned: str
    effective: float
    dropped: set[str]
    survey: Survey

    @property
    def noise(self) -> float:
        """The standard error of the variance's log."""
        return math.sqrt(2 / max(self.df, 1))

    @property
    def stderr(self) -> float:
        return math.sqrt(self.variance / self.replications)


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
    experiment: Experiment
    statistic: str
    pilots: Pilots
    timed: bool

    @property
    def facets(self) -> Facets:
        return facets_of(self.experiment)

    def run(self, piece: Piece, replications: int) -> Trial:
        with self.pilots.reserving(max(replications, self.pilots.remaining // 2)):
            experiment = piece.trial(self.experiment)
            facets = facets_of(
                execution.tuned(experiment, self.pilots, first=len(self.experiment.steps))
            )
        if facets.dependence.point_sets:
            groups = replications // facets.dependence.members // len(facets.cells)
            sets = RANDOMISATIONS * (2 if groups >= 2 * RANDOMISATIONS * _SET_POINTS else 1)
            sets = max(min(sets, groups // 2), 2)
            facets = facets.replace(dependence=evolve(facets.dependence, randomisations=sets))
        started = time.perf_counter()
        survey = self.pilots.run(facets, min(replications, self.pilots.remaining), Survey)
        seconds, count = time.perf_counter() - started, survey.layout.replications
        fit, analyses = survey.analyses()
        analysis = analyses[self.statistic]
        with np.errstate(all="ignore"):
            estimate, notices = analysis.estimate(trusted=True)
            defined = math.isfinite(estimate.stderr)
            error = fit.error(analysis.linear) if defined else Error(0, 1, 0, flat=True)
            size = float(np.abs(analysis.linear.slope).max()) or 1.0
            bare = fit.design.spread(analysis.linear.slope / size).variance * size * size
        doubts = [n.text for n in notices if n.doubt and not n.curable]
        models = len(facets.outputs.models_behind(facets.columns.refs))
        return Trial(
            piece,
            estimate.value,
            error.stderr * error.stderr * count,
            bare * count,
            max(estimate.variance_df, 1),
            seconds / count if self.timed else max(models, 1),
            int(survey.layout.counts.max()) if survey.layout.randomisations else 0,
            count,
            error.flat and not error.stderr > 1e-9 * abs(estimate.value),
            "" if error.flat else next(iter(doubts), ""),
            next((notice.text for notice in fit.adjustment.notices if notice.doubt), ""),
            estimate.effective_sample_size or 0.0,
            fit.adjustment.dropped,
            survey,
        )

    def rows(self, trial: Trial) -> Rows:
        survey = trial.survey
        facets, y = survey.facets, survey.influence(self.statistic)
        term, *others = facets.statistics.ways(self.statistic)[0].terms
        gate = None if others else facets.columns.terms[term].gate
        guide = y if gate is None else survey.reading(gate)
        names = facets.needed
        names = tuple(name for name in names if facets.inputs[name].random)
        names = tuple(name for name in names if name not in facets.outputs.spare) or names
        drawn = survey.variates()
        uniforms = {name: np.hstack([each.uniforms(name) for each in drawn]) for name in names}
        arrays = [name for name in names if name not in facets.outputs.streams]
        values = {name: np.hstack([each.values(name) for each in drawn]) for name in arrays}
        own = {name: u for name, u in uniforms.items() if facets.leaders[name] == name}
        return Rows(y, guide if np.isfinite(guide).all() else y, own, values)
