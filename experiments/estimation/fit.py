"""Linear combinations of the adjusted means, in the user's units."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen
from scipy.special import stdtr

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation.adjustment import Adjustment, independent
from vrtkit.experiments.estimation.design import Design
from vrtkit.experiments.estimation.table import Table
from vrtkit.experiments.facets.tabulation.columns import Column, Columns

_FEW_CROSSINGS, _ORDINARY = 2.5, 30


@frozen(eq=False)
class Linear:
    """A value, and its slope in each of the table's (scaled) columns.

    A quantile moves in steps from one replication to the next, which makes an error of `least`.
    A combination has `fitted` weights, and its parts lay at a squared `distance` from agreeing.
    """

    value: float
    slope: Array
    least: float = 0.0
    fitted: int = 0
    distance: float = 0.0


@frozen
class Error:
    """The sampling error of a Linear. It is `flat` if nothing but rounding was seen to vary."""

    stderr: float
    df: float
    skew: float
    flat: bool
    thin: bool = False
    lean: float = 0.0  # the skew that the interval allows for, with any that a fit has hidden


class Fit:
    def __init__(self, design: Design, columns: Columns) -> None:
        self.design, self.columns = design, columns
        self.adjustment = Adjustment(design, columns)
        controls = columns.statistics.controls
        self._logit = any(control.form == "logit" for control in controls)

    def mean(self, column: Column, normalised: bool = True) -> Linear:
        """The column's adjusted mean, over the mean weight if the statistics are normalised."""
        index, exponent = self.columns.plain[column], self.design.summary.exponent
        value, slope = self.adjustment.mean[index], np.zeros(len(self.columns))
        slope[index], power = 1, int(exponent[index])
        normaliser = self.columns.normaliser(column) if normalised else None
        if normaliser is not None:
            other, known = self.columns.plain[normaliser], self.columns.statistics.known
            total = self.adjustment.mean[other] / (1 - known.mass if known else 1)
            value, slope = value / total, slope / total
            slope[other] -= value / self.adjustment.mean[other]
            power -= int(exponent[other])
        # Past 2**900 the run has been ruined by one weight, and says so; this only keeps NaN out.
        factor = 2.0 ** min(max(power, -2000), 900)
        found = Linear(float(value * factor), slope * factor)
        return found if normaliser else self.given_success(found, column)

    def given_success(self, total: Linear, column: Column) -> Linear:
        """Over 1 less the chance of a failure. The mean weight of the successes could be wild."""
        if (failure := self.columns.failure(column)) is None:
            return total
        chance = self.mean(failure, normalised=False)
        value = total.value / np.float64(1 - chance.value)
        return Linear(float(value), (total.slope + value * chance.slope) / (1 - chance.value))

    def term(self, column: Column) -> Linear:
        """As `mean`, with the controls' adjustment made on the log odds if they ask for that."""
        found = self.mean(column)
        if not self._logit:
            return found
        shift = float(found.slope @ (self.adjustment.mean - self.adjustment.before_controls))
        p = found.value - shift
        if not 0 < p < 1:
            return found
        odds = math.log(p / (1 - p)) + shift / (p * (1 - p))
        return Linear(1 / (1 + math.exp(min(-odds, 700))), found.slope)

    def along(self, slope: Array, table: Table) -> Array:
        """The first-order part of each of a table's rows, in a value that has this slope."""
        with np.errstate(all="ignore"):
            scale = np.exp2(table.exponent - self.design.summary.exponent)
            return np.nan_to_num((slope * scale) @ table.values)

    def rough_error(self, linear: Linear) -> float:
        """A bound on the standard error, for choosing step sizes."""
        return float(np.abs(linear.slope) @ np.sqrt(np.diag(self.design.covariance)))

    def correlation(self, linears: Sequence[Linear]) -> Array:
        slopes = np.array([self.direction(linear)[0] for linear in linears])
        covariance = slopes @ self.design.covariance @ slopes.T
        scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        return covariance / scale / scale[:, None]

    def combined(self, first: Linear, others: Sequence[Linear]) -> tuple[Linear, float]:
        """The best combination of estimates of one θ, and the chance of their being so far apart.

        Their differences are controls of mean 0.
        """
        gaps = [Linear(first.value - each.value, first.slope - each.slope) for each in others]
        errors = [self.error(each) for each in (*gaps, first)]
        scale = np.array([error.stderr for error in errors])
        correlation, room = self.correlation([*gaps, first]), max(int(errors[-1].df) - 3, 0)
        kept = independent(correlation[:-1, :-1], np.array([e.flat for e in errors[:-1]]) * 2.0)[
            :room
        ]
        if not kept:
            return first, 1.0
        z = np.array([gap.value for gap in gaps])[kept] / scale[kept]
        inverse = np.linalg.inv(correlation[np.ix_(kept, kept)])
        weights = correlation[-1, kept] @ inverse * scale[-1]
        slope = first.slope - (weights / scale[kept]) @ np.array([gap.slope for gap in gaps])[kept]
        found = Linear(first.value - weights @ z, slope, first.least, len(kept), z @ inverse @ z)
        return found, float(2 * stdtr(errors[-1].df, -np.abs(z).max()))

    def direction(self, linear: Linear) -> tuple[Array, float]:
        """The slope in the raw means, scaled to be safe to square, and that scale."""
        size = float(np.abs(linear.slope).max()) or 1.0
        return (linear.slope / size) @ self.adjustment.residual, size

    def error(self, linear: Linear) -> Error:
        design, adjustment = self.design, self.adjustment
        slope, size = self.direction(linear)
        spread = design.spread(slope)
        # The regression estimate is uncorrelated with the correction, so their variances add.
        correction = float(linear.slope @ adjustment.correction) / size
        variance = spread.variance * adjustment.variance_factor(
            spread.df, linear.fitted, linear.distance
        )
        cancelled = 1e-14 * np.square(self.rough_error(linear) / size)
        flat = spread.variance <= np.square(np.abs(slope) @ design.noise) + cancelled
        lean = spread.skew
        if adjustment.regressors and design.layout.randomisations and not flat:
            left_out, lean = design.jackknife(slope, *adjustment.regressors)
            # Residuals that curve would be far larger at an extreme that this run did not have.
            bend = design.bend(slope, linear.slope / size) * self.columns.statistics.cautious
            variance = max(variance, left_out) * (1 + 2 * bend**4)
        variance += correction * correction
        rounding = float(np.abs(linear.slope) @ design.resolution) * bool(spread.variance)
        stderr = max(math.sqrt(variance) * size, rounding, linear.least)
        df = max(spread.df - adjustment.fitted - linear.fitted, 1)
        if flat:
            return Error(stderr, df, 0.0, flat=True)
        unseen = design.unseen(linear.slope)
        # A few crossings of a jump of ordinary size are skewed, but hide no longer tail.
        usual = float(np.abs(linear.slope) @ np.abs(design.mean)) / design.layout.replications
        skew = 0.0 if stderr / _FEW_CROSSINGS <= unseen <= _ORDINARY * usual else spread.skew
        return Error(max(stderr, unseen), df, skew, flat=False, thin=spread.thin, lean=lean)
