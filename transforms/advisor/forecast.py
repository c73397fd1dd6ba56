"""What a pilot run says of the whole run: the work to a precision, or the variance at a count."""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.stages import Formula
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.sampling.layout import RANDOMISATIONS
from vrtkit.experiments.uniforms.lattices import Lattice
from vrtkit.experiments.uniforms.point_sets import PointSet, Sobol
from vrtkit.transforms.advisor.trials import Bench, Showing, Trial

_LEVELS, _MOST_DF, _PROOF = 5, 60, 0.5
_DRIFT = 0.15  # the standard error of a difference of rates
_FASTEST: dict[PointSet, int] = {Sobol(): 3, Lattice(): 4, Lattice(tent=False): 5}
_ROUNDING = 1e-10  # of the crude deviation: a smaller error would be lost in that of the tables


def nanoseconds(facets: Facets) -> float:
    """About what a replication takes, if the model is as cheap as a model of its size can be.

    These are constants and not timings, so that a seed gives the same advice on any machine.
    """
    outputs, refs = facets.outputs, facets.columns.refs
    inputs = {name: facets.inputs[name] for name in facets.needed if facets.inputs[name].random}
    size, models = sum(given.positions for given in inputs.values()), outputs.models_behind(refs)
    slow = sum(3000 * (1 + model.trial.length) for model in models if not model.function.vectorized)
    total = facets.runs * (20 + 9 * size + slow) + 60 * (facets.runs - 1)
    for name in inputs.keys() & outputs.rotations.keys():
        rows, columns = outputs.rotations[name].matrix.shape
        normal = isinstance(law := inputs[name].law, Family) and law.name == "norm"
        total += rows * (1 + 0.07 * min(2 * columns, rows) + 4 * (not normal))
    total += 100 * sum(isinstance(stage, Formula) for stage in outputs.stages_behind(refs))
    total += (60 + 4 * size) * bool(facets.statistics.weights)
    return float(total + 400 * len(facets.columns.orders) + 5 * len(facets.columns))


@frozen(eq=False)
class Forecast:
    """A pilot of `count` replications, each of `runs` rows and `cost` nanoseconds, carried forward.

    Its variance is `relative` to that of as many crude replications, and `excess` times what a
    precision allows. `noise` is the standard error of its log, and it falls as the power `rate` of
    the replications. A count plan has so many `planned`.
    """

    count: int
    runs: int
    cost: float
    relative: float
    excess: float
    noise: float
    rate: float
    planned: int | None
    timed: bool

    @property
    def replications(self) -> float:
        if self.planned is not None:
            return self.planned
        return max(self.count * self.excess ** (1 / self.rate), 32 * RANDOMISATIONS)

    @property
    def nanoseconds(self) -> float:
        return self.replications * self.cost

    @property
    def ratio(self) -> float:
        """The crude variance over its own in the whole run, at equal evaluations."""
        return 1 / (self._relative * self.runs) if 0 < self._relative < math.inf else math.nan

    @property
    def _relative(self) -> float:
        return self.relative * (self.count / self.replications) ** (self.rate - 1)

    @property
    def loss(self) -> float:
        """The time to a precision, or the variance at a count."""
        if self.planned is None:
            return self.nanoseconds
        variance = self._relative / self.planned
        weight = self.cost / self.runs if self.timed else 1
        return variance * weight if variance > _ROUNDING**2 else math.inf

    def lead(self, other: Forecast) -> float:
        """The log of its advantage, less a margin for noise.

        Rates are noisy, and are carried far, so two that are alike are taken to be more so.
        """
        pull = (other.rate - self.rate) * (0.3 if abs(other.rate - self.rate) < 1 else 0)
        own, others = evolve(self, rate=self.rate + pull), evolve(other, rate=other.rate - pull)
        if math.isinf(own.loss) or math.isinf(others.loss):
            return -math.inf if math.isinf(own.loss) else math.inf
        far = math.log(max(min(own.replications, others.replications) / self.count, 1))
        noise = math.hypot(self.noise, other.noise, _DRIFT * far * (own.rate > 1))
        noise /= 1 if self.planned else own.rate
        return math.log(others.loss / own.loss) - _PROOF * noise


def forecast(bench: Bench, trial: Trial, size: int | Precision) -> Forecast:
    """For the statistic that is furthest from its precision, or gains least."""
    facets, varied = trial.survey.facets, {n: x for n, x in trial.each.items() if not x.flat}
    if isinstance(size, Precision):
        shares = {name: _excess(seen, size) for name, seen in varied.items()}
    else:
        shares = {name: bench.relative(name, seen) for name, seen in varied.items()}
    name = max(shares, key=shares.__getitem__, default=bench.statistic)
    rate, factor, noise = _decay(trial, name)
    return Forecast(
        trial.replications,
        facets.runs,
        trial.cost * 1e9 if bench.timed else nanoseconds(facets),
        bench.relative(name, trial.each[name]) * factor,
        shares.get(name, math.inf) * factor,
        noise,
        rate,
        None if isinstance(size, Precision) else max(size // facets.runs, 1),
        bench.timed,
    )


def _excess(seen: Showing, size: Precision) -> float:
    from scipy.special import stdtrit

    allowed = max(size.abs_tol or 0, (size.rel_tol or 0) * abs(seen.value), 1e-150)
    half = -float(stdtrit(RANDOMISATIONS - 1, (1 - size.confidence) / 2)) * seen.stderr
    return min(half / allowed, 1e100) ** 2


def _decay(trial: Trial, name: str) -> tuple[float, float, float]:
    """The rate, the factor by which the trend corrects the variance, and the noise in its log.

    Each half of a net or a lattice is one too, so one pilot shows the variance at several sizes.
    """
    survey, seen = trial.survey, trial.each[name]
    layout, kinds = survey.layout, set(survey.facets.dependence.point_sets.values())
    fastest = min((_FASTEST.get(kind, 1) for kind in kinds), default=1)
    means, variances = survey.residuals(name), []
    plain = layout.members == len(layout.counts) == 1 and not seen.flat
    while plain and fastest > 1 and len(means) >= layout.randomisations:
        variances.append(means.var(ddof=1))
        means = means[: len(means) // 2 * 2].reshape(-1, 2).mean(axis=1)
    if len(variances) < 4 or not all(variances):
        return 1.0, 1.0, math.sqrt(2 / seen.df)
    logs = np.log2(variances[:0:-1][:_LEVELS])
    halvings = np.arange(len(logs))
    df = np.minimum(layout.randomisations * 2.0**halvings - 1, _MOST_DF)
    rate = float(np.clip(np.polyfit(halvings, logs, 1, w=df**0.5)[0], 1, fastest))
    trend = 2 ** np.average(logs - rate * halvings, weights=df)
    # What the interval adds to the plain variance stays.
    shown = seen.variance / trial.points
    return rate, float(max(trend / shown, 1 - variances[-1] / shown)), 0.35
