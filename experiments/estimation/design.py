"""The sampling error of a run's column means. Every standard error in the library comes from here.

Cell h has probability p and n independent units with sample covariance S. The means are
Σ p · mean and their covariance is Σ p² S / n, with Satterthwaite's degrees of freedom. Tiers are
independent, and each has all the cells, so their means and covariances add up in the same sums.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation.moments import Moments
from vrtkit.experiments.estimation.summary import Summary
from vrtkit.experiments.estimation.weights import pareto_shape
from vrtkit.experiments.sampling.layout import Layout

_FEW_DF, _FEW_UNITS = 50, 16


@frozen
class Spread:
    """The sampling distribution of one linear combination of the means.

    It is `thin` if a few small cells hold the variance, as the last strata of a long tail do. Their
    variance is then most often underestimated, and the degrees of freedom overestimated with it.
    """

    variance: float
    df: float
    skew: float
    thin: bool = False


class Design:
    """The means and covariance of the columns, with cell weights `weight`."""

    def __init__(self, summary: Summary, layout: Layout, weight: Array, folds: int) -> None:
        self.summary, self.layout, self.weight = summary, layout, weight
        cells, width = len(weight), summary.batches.mean.shape[-1]
        if summary.units is None:
            means = summary.batches.by_cell(cells, layout.depth).mean
            edges = np.arange(cells + 1) * layout.randomisations
            self.units = Moments.of(means.reshape(-1, width).T, edges, 0, folds)
            self._batches = np.ones(means.shape[:2]), means
        else:
            self.units = summary.units
            self._batches = summary.batches.count, summary.batches.mean
        self.count, self.means, scatter = self.units.pooled()
        self.mean: Array = weight @ (self.means - self.means[0]) + weight.sum() * self.means[0]
        self.collapsed = bool(self.count.min() < 2)
        self.parts, self.freedom = self._parts(self.count, self.means, scatter)
        self.covariance: Array = self.parts.sum(axis=0)

    def _parts(self, count: Array, means: Array, scatter: Array) -> tuple[Array, Array]:
        """Each cell's share of the covariance, and its degrees of freedom."""
        factor = self.weight**2 / self.count
        if self.collapsed:
            # Neighbours are pooled in twos. Their difference then counts as noise, so the error is
            # overstated, never understated.
            pair = np.minimum(np.arange(len(count)) // 2, len(count) // 2 - 1)
            slot = np.arange(len(count)) - 2 * pair
            joined = Moments.zeros(len(count) // 2, 3, means.shape[1])
            joined.count[pair, slot], joined.mean[pair, slot] = count, means
            joined.scatter[pair, slot] = scatter
            count, _, scatter = joined.pooled()
            factor = np.bincount(pair, factor)
        freedom = np.maximum(count - 1, 1)
        return scatter * (factor / freedom)[:, None, None], freedom

    def covariance_without(self, fold: int) -> Array:
        """The covariance as estimated from the other folds."""
        covariance: Array = self._parts(*self.units.without(fold).pooled())[0].sum(axis=0)
        return covariance

    @cached_property
    def noise(self) -> Array:
        """The standard error that rounding and tables alone could give each column's mean."""
        low, high = self.summary.low, self.summary.high
        each: Array = 1e-11 * (high - low) + 4 * self.resolution
        return each / float(np.sqrt(self.count.sum()))

    @cached_property
    def resolution(self) -> Array:
        """The spacing of doubles at each column's largest value."""
        spacing: Array = 2.0**-52 * np.maximum(self.summary.high, -self.summary.low)
        return spacing

    @cached_property
    def row_covariance(self) -> Array:
        """The columns' covariance over single replications, between cells as well as within."""
        rows, layout = self.summary.rows or self.units, self.layout
        count, means, scatter = rows.by_cell(len(self.weight), layout.depth).pooled()
        gap, weight = means - self.mean, self.weight
        if layout.tiers:
            each, sizes = layout.by_tier(weight), layout.by_tier(count).sum(axis=1, keepdims=True)
            centres = np.einsum("th,thc->tc", each, means.reshape(*each.shape, -1))
            gap = means - np.repeat(centres, len(layout.cells), axis=0)
            weight = (each * count.sum() / sizes).ravel()
        within = np.tensordot(weight / count, scatter, 1)
        total: Array = within + (gap.T * weight) @ gap
        return total

    def by_cell(self, slope: Array) -> Array:
        """Each cell's share of the variance of slope · mean."""
        return np.maximum(self.parts @ slope @ slope, 0)

    def _errors(self, slope: Array) -> Array:
        """What each batch of units adds to the error of slope · mean."""
        count, means = self._batches
        share = count * (self.weight / self.count)[:, None]
        return (((means - self.means[:, None]) @ slope) * share).ravel()

    def departures(self, slope: Array) -> Array:
        """How far from slope · mean each randomisation puts it, or else each fold of the units."""
        parts = self._batches if self.layout.randomisations else (self.units.count, self.units.mean)
        share = parts[0] * (self.weight / self.count)[:, None]
        errors, size = (
            (((parts[1] - self.means[:, None]) @ slope) * share).sum(axis=0),
            share.sum(0),
        )
        return errors[size > 0] * self.weight.sum() / size[size > 0]

    def tail_shape(self, slope: Array) -> float:
        """The Pareto shape of the batches' errors. A sum has the tail of its terms."""
        errors = np.abs(self._errors(slope))
        return pareto_shape(np.log(errors[errors > 0]), int(np.count_nonzero(errors)))

    def spread(self, slope: Array) -> Spread:
        parts = self.by_cell(slope)
        variance = float(parts.sum())
        if not 0 < variance < np.inf:
            return Spread(variance, float(self.freedom.sum()), 0.0)
        df = 1 / float((np.square(parts / variance) / self.freedom).sum())
        skew = _skew(self._errors(slope) / np.sqrt(variance))
        lopsided = df < min(_FEW_DF, self.freedom.sum() / 4) and not self.collapsed
        thin = lopsided and self.count[parts.argmax()] < _FEW_UNITS
        return Spread(variance, df, skew, bool(thin and not self.layout.randomisations))

    def unseen(self, slope: Array) -> float:
        """The error that a point set may hide: that of one replication crossing a jump.

        In one dimension a single point of each randomisation can fall on either side of a jump, and
        about one run in ten has them all on the same side.
        """
        if not self.layout.randomisations:
            return 0.0
        share = (self.weight / self.layout.allocation).min() / self.layout.batches
        return math.hypot(*(slope * self.summary.jump)) * float(share)

    def bend(self, slope: Array, raw: Array) -> float:
        """How the residuals of a regression correlate with the square of its fitted values."""
        errors = self._errors(slope)
        fitted = self._errors(raw) - errors
        fitted /= np.linalg.norm(fitted) or 1.0
        square = fitted * fitted - 1 / len(fitted)
        square -= (square @ fitted) * fitted
        return float(square @ errors / (np.linalg.norm(square) * np.linalg.norm(errors) or 1.0))

    def jackknife(self, slope: Array, controls: Array, gap: Array) -> tuple[float, float]:
        """The variance and skew of a regression on a point set's randomisations, leaving each out.

        One extreme point can decide a randomisation's error in the output and the controls alike.
        The fit then passes through it, and the residuals hide it.
        """
        count, errors = self.layout.randomisations, self._errors(slope)
        x = np.array([self._errors(control) for control in controls]) * np.sqrt(count / (count - 1))
        scale = np.linalg.norm(x, axis=1)
        x /= scale[:, None]
        pull = np.linalg.solve(x @ x.T, x)
        leverage = 1 / count + (x * pull).sum(axis=0)
        errors *= 1 - np.sqrt(count / (count - 1)) * (gap / scale) @ pull
        changes = (errors / np.maximum(1 - leverage, 0.01)).reshape(-1, count)
        changes = (changes - changes.mean(axis=1, keepdims=True)).ravel()
        size = float(np.linalg.norm(changes))
        return size * size * (count - 1) / count, _skew(changes / (size or 1))

    def autocorrelation(self, slope: Array) -> tuple[float, float]:
        """Von Neumann's correlation between a run's successive batches, and its standard error."""
        steps = self.summary.steps
        if steps is None or self.layout.randomisations:
            return 0.0, 1.0
        count = steps.count.sum()
        jumps = steps.scatter @ slope @ slope + steps.count * (steps.mean @ slope) ** 2
        variance = (self.units.pooled()[2] @ slope @ slope).sum() / self.freedom.sum()
        return float(1 - jumps.sum() / count / (2 * variance)), float(count**-0.5)

    def variance_df(self, slope: Array) -> float:
        """The degrees of freedom of the variance estimate itself, from its spread over the folds.

        For heavy tails this is far below the number of units.
        """
        folds, spread = self.units.count.shape[1], self.spread(slope)
        if self.collapsed or folds < 2 or self.count.min() < 2 * folds or not spread.variance:
            return spread.df
        gap = (self.units.mean - self.means[:, None]) @ slope
        squares = self.units.scatter @ slope @ slope + self.units.count * gap**2
        scale = self.weight**2 / (self.count - 1) / spread.variance
        shares = scale @ (squares / self.units.count)
        return min(spread.df, 2 * folds / max(float(shares.var(ddof=1)), 1e-300))


def _skew(errors: Array) -> float:
    """That of their sum. Two cannot show a skew, and few show only part of it."""
    squares = errors * errors
    return float(squares @ errors) / max(float(squares.sum()), 1e-100) ** 1.5
