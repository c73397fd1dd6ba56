"""Poststrata and controls: moving the means by what is known of some of them.

Both subtract B · (sample − known), and differ in how B is fitted. For poststrata it is fitted on
single replications, which gives the classical Σ p · mean. For controls it is fitted on the
independent units, which is best for whatever design produced them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.special import stdtr

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.estimation.design import Design
from vrtkit.experiments.facets.normal_form import OutputCells
from vrtkit.experiments.facets.tabulation.columns import Columns, Indicators

_FEWEST_EXPECTED = 10
_COLLINEAR = 1e-10  # the share of a variable's variance that earlier ones must leave unexplained
SURPRISE = 1e-6  # the two-sided probability below which a control's stated mean is questioned


class Adjustment:
    """The adjusted means. Their errors are `residual` @ the raw errors, widened by `inflation`."""

    def __init__(self, design: Design, columns: Columns) -> None:
        self._design, self._columns = design, columns
        self.mean = self.before_controls = design.mean
        self.residual = np.eye(len(self.mean))
        self.correction = np.zeros(len(self.mean))  # what splitting or the jackknife added
        self.inflation, self.fitted = 1.0, 0
        self.notices: list[Notice] = []
        self.dropped: set[str] = set()  # the names behind the controls that were of no use
        self._distance = 0.0
        self.regressors: tuple[Array, Array] | None = None  # the fitted controls, and their gaps
        if columns.indicators:
            self._poststratify()
        if columns.controls:
            self.before_controls = self.mean
            self._control()

    def variance_factor(self, df: float, more: int, distance: float) -> float:
        """What fitting the coefficients costs, with any `more` (Lavenberg and Welch's interval)."""
        left = max(df - self.fitted - more, 1)
        return self.inflation * (left + self.fitted + more + self._distance + distance) / left

    def _subtract(self, slopes: Array, known: Array, gap: Array) -> None:
        self.mean = self.mean - slopes @ gap
        self.residual = self.residual - slopes @ (known @ self.residual)

    def _poststratify(self) -> None:
        design = self._design
        pairs = [pair for block in self._columns.indicators for pair in self._merged(block)]
        known, target = np.array([row for row, _ in pairs]), np.array([p for _, p in pairs])
        covariance = design.row_covariance
        own = known @ covariance @ known.T
        kept = independent(own, np.where(np.isfinite(target), 0, np.inf))
        if not kept:
            return
        known, inverse = known[kept], _inverse(own[np.ix_(kept, kept)])
        gap = known @ self.mean - target[kept]
        self._subtract(covariance @ known.T @ inverse, known, gap)
        # The fit absorbs this share of the noise: (poststrata − 1) / n when rows are independent.
        absorbed = float(np.sum(inverse * (known @ design.covariance @ known.T)))
        self.inflation = (1 + float(gap @ inverse @ gap)) / max(1 - absorbed, 0.1)

    def _merged(self, block: Indicators) -> Iterator[tuple[Array, float]]:
        """Each poststratum's columns and probability, sparse ones joined to their neighbours."""
        summary, probabilities = self._design.summary, block.cells.probabilities
        hits, planned = summary.hits[block.start : block.stop], list(range(len(probabilities) + 1))
        if not block.column.weights:
            # Merging by the counts that came out would bias the estimate, so expected ones decide.
            expected = self._design.layout.replications * np.array(probabilities)
            planned = _gathered(expected, _FEWEST_EXPECTED)
        starts = [planned[i] for i in _gathered(np.add.reduceat(hits, planned[:-1]), 2)]
        if len(starts) <= len(hits):
            forced = len(starts) < len(planned)
            bias = " Some came out empty, which biases the estimate." * forced
            text = (
                f"Some poststrata of {block.cells.name!r} were too sparse, so the {len(hits)} were "
                f"merged into {len(starts) - 1}.{bias}"
            )
            self.notices.append(Notice(text, doubt=forced, curable=forced))
        for start, stop in pairwise(starts):
            row = np.zeros(len(self.mean))
            row[block.start + start : block.start + stop] = 1
            target = _scaled(sum(probabilities[start:stop]), summary.exponent[block.start])
            if isinstance(block.cells, OutputCells):
                self._question_share(block.cells.name, row, target)
            yield row, target

    def _question_share(self, name: str, row: Array, target: float) -> None:
        """Warn of a poststratum that is far from its stated probability."""
        design, share = self._design, float(row @ self.mean)
        spread = design.spread(row)
        # A count that is low by chance understates its own variance, so take what was stated.
        chance = float(row @ design.row_covariance @ row) * max(1, target / max(share, 1e-300))
        variance = max(spread.variance, chance / design.layout.replications, 1e-18)
        if 2 * stdtr(spread.df, -abs(share - target) / math.sqrt(variance)) < SURPRISE / 100:
            text = (
                f"The poststrata of {name!r} are far from their stated probabilities. Those are "
                "probably wrong, which biases the estimate."
            )
            self.notices.append(Notice(text, doubt=True))

    def _known(self) -> tuple[Array, Array]:
        """Each control as a combination of columns, and its stated mean in the same scale."""
        columns, exponent = self._columns, self._design.summary.exponent
        known, target = np.zeros((len(columns.controls), len(self.mean))), []
        for row, parts, control in zip(
            known, columns.controls, columns.statistics.controls, strict=True
        ):
            indices = [columns.plain[column] for column in parts]
            top = exponent[indices].max()
            np.add.at(row, indices, np.exp2(exponent[indices] - top) * [1, -1][: len(indices)])
            target.append(_scaled(control.mean, top))
            if columns.given in parts[0].weights:
                # Its mean is known over the mean weight, which is not.
                index = columns.plain[columns.success(parts[0])]
                row[index] -= _scaled(control.mean, top - exponent[index])
                target[-1] = 0.0
        return known, np.array(target)

    def _control(self) -> None:
        design, controls = self._design, self._columns.statistics.controls
        known, target = self._known()
        gap = known @ self.mean - target
        covariance = self.residual @ design.covariance @ self.residual.T
        own = known @ covariance @ known.T
        raw = np.einsum("qa,ab,qb->q", known, design.covariance, known)
        noise = np.square(np.abs(known) @ design.noise) + 1e-13 * raw
        self._question(known, gap, noise)
        eligible = np.array([control.estimated for control in controls]) & np.isfinite(gap)
        kept = independent(own, np.where(eligible, noise, np.inf))
        # Each coefficient costs a degree of freedom, and t needs three left to have a variance.
        room = max(int(design.freedom.sum()) - 3, 0)
        for index, control in enumerate(controls):
            if control.estimated and index not in kept[:room]:
                if index in kept:
                    why = "there are too few independent units to fit its coefficient"
                elif own[index, index] <= noise[index] or not eligible[index]:
                    why = "it is constant across the independent units, up to rounding"
                else:
                    why = "it duplicates, or is collinear with, earlier controls"
                self.dropped.add(control.variables[0].name)
                self.notices.append(Notice(f"The control {control.name!r} was dropped: {why}."))
        kept = kept[:room]
        if not kept:
            return
        known, gap, inverse = known[kept], gap[kept], _inverse(own[np.ix_(kept, kept)])
        slopes = covariance @ known.T @ inverse
        self.fitted, self._distance = len(kept), float(gap @ inverse @ gap)
        self.regressors = known @ self.residual, gap
        if self._columns.statistics.fit != "regression":
            self.correction = slopes @ gap - self._unbiased(known, gap, slopes, noise[kept])
        self._subtract(slopes, known, gap)
        self.mean = self.mean + self.correction

    def _question(self, known: Array, gap: Array, noise: Array) -> None:
        """Warn of controls that are far from their stated means."""
        for index, control in enumerate(self._columns.statistics.controls):
            spread = self._design.spread(known[index] @ self.residual)
            varies = spread.variance > noise[index]
            # Rounding does not average out, so a constant is allowed one unit's worth of it.
            variance = spread.variance if varies else noise[index] * self._design.count.sum()
            z = abs(float(gap[index])) / math.sqrt(max(variance * self.inflation, 1e-300))
            if 2 * stdtr(spread.df, -z) < SURPRISE:
                far = f"{z:.3g} standard errors" if z < 1e4 else "far"
                weighted = any(column.weights for column in self._columns.controls[index])
                also = ", or the importance weights are too wild for it" if weighted else ""
                text = (
                    f"The control {control.name!r} averages {far} from its stated mean of "
                    f"{control.mean:g}. That mean is probably wrong{also}, which biases the "
                    "estimate."
                )
                # A constant control is dropped, so it cannot do harm.
                self.notices.append(Notice(text, doubt=bool(varies or not control.estimated)))

    def _unbiased(self, known: Array, gap: Array, slopes: Array, noise: Array) -> Array:
        """The amount to subtract, with the bias of the fitted coefficients taken out."""
        design, units = self._design, self._design.units
        share = units.count * (design.weight / design.count)[:, None]
        offsets = np.einsum("hk,hkc->kc", share, units.mean - design.means[:, None])
        # The folds' gaps add up to the whole gap.
        gaps = np.outer(share.sum(axis=0), gap) + offsets @ self.residual.T @ known.T
        folds = np.flatnonzero(share.sum(axis=0)).tolist()
        total = np.zeros(len(self.mean))
        for fold in folds:
            covariance = self.residual @ design.covariance_without(fold) @ self.residual.T
            own = known @ covariance @ known.T
            kept = independent(own, noise)
            others = np.zeros(slopes.shape)
            others[:, kept] = covariance @ known[kept].T @ _inverse(own[np.ix_(kept, kept)])
            if self._columns.statistics.fit == "split":
                total += others @ gaps[fold]
            else:
                total += slopes @ gap - others @ (gap - gaps[fold])
        return total


def _gathered(sizes: Array, least: float) -> list[int]:
    """The edges of runs of neighbours, each with at least so much in all."""
    starts, held = [0], 0.0
    for index, size in enumerate(sizes):
        held += size
        if held >= least * (1 - 1e-9):
            starts, held = [*starts, index + 1], 0.0
    return [*starts[: max(1, len(starts) - 1)], len(sizes)]


def _scaled(value: float, exponent: int) -> float:
    try:
        return math.ldexp(value, -int(exponent))
    except OverflowError:
        return math.copysign(math.inf, value)


def independent(covariance: Array, noise: Array) -> list[int]:
    """In order, the variables that vary beyond their noise and beyond what earlier ones explain."""
    left, kept = covariance.copy(), []
    for index in range(len(left)):
        pivot = left[index, index]
        if pivot > noise[index] and pivot > _COLLINEAR * covariance[index, index]:
            kept.append(index)
            rest = slice(index + 1, None)
            left[rest, rest] -= left[rest, index, None] * (left[index, rest] / pivot)
    return kept


def _inverse(covariance: Array) -> Array:
    """The inverse, taken on the correlation scale so that the variables' units do not matter."""
    scale = np.sqrt(np.diag(covariance))
    outer = np.outer(scale, scale)
    inverse: Array = np.linalg.inv(covariance / outer) / outer
    return inverse
