"""Quantiles and tail means, reduced to means.

A quantile is where the estimate of P(Y ≤ y) reaches p. That estimate is a mean like any other, so
weights, strata, controls and the units' errors all carry over to it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation.fit import Fit, Linear
from vrtkit.experiments.estimation.intervals import Inverted
from vrtkit.experiments.estimation.table import Readings, log_weight
from vrtkit.experiments.facets.tabulation.columns import Column
from vrtkit.experiments.facets.tabulation.readings import Reading
from vrtkit.experiments.facets.terms import Order

_PROFILE = np.arange(0, 13, Inverted.STEP)  # 12.7 is the 95% t for one degree of freedom


class OrderTerm:
    """One quantile or tail mean, found by moving `point` until its probability is right.

    It works in the tail that holds the quantile, the lower one by reflection. Importance weights
    are tame there, and need not be elsewhere.
    """

    def __init__(
        self, term: Order, column: Column, rows: Readings, shares: Array, normalised: bool
    ) -> None:
        self._term, self._column = term, column
        self._sign = term.tail or (1 if term.p >= 0.5 else -1)
        self._level = 1 - term.p if self._sign > 0 else term.p
        log = np.broadcast_to(log_weight(column, rows), shares.shape)
        counts, chance = log > -np.inf, 1.0
        if column.unless:
            failed = rows[column.unless] > 0
            counts, chance = counts & ~failed, 1 - float(shares[failed] @ np.exp(log[failed]))
        if not counts.any():
            counts = np.arange(len(counts)) == 0  # the estimate comes out undefined
        values, log = self._sign * rows[column.readings[0]][counts], log[counts]
        order = np.argsort(-values, kind="stable")
        log = log - log.max(initial=-np.inf) if normalised else np.minimum(log, 600)
        weights = (shares[counts] * np.exp(log))[order]
        self._values = np.append(values[order], -np.inf)
        self._beyond = np.cumsum(weights) / (weights.sum() if normalised else chance)
        if weights.min() < 0:
            # A tier subtracts one model's rows from another's, so the steps go down as well as up.
            self._beyond = np.maximum(np.sort(self._beyond), 0)
        self._shift = 0.0
        self._point = self._at(np.array(self._level), inside=True).item()

    def _at(self, level: Array, inside: bool = False) -> Array:
        """The value with this much probability beyond it; an infinity, if the sample cannot say."""
        # A level that equals a step, up to rounding, belongs to the smaller value of Y.
        index = np.searchsorted(self._beyond, level * (1 + self._sign * 1e-10))
        if inside:
            return self._values[np.minimum(index, max(len(self._beyond) - 1, 0))]
        return np.where(level > 0, self._values[index], np.inf)

    @property
    def probability(self) -> Column:
        bound = {"above": self._point} if self._sign > 0 else {"below": -self._point}
        return evolve(self._column, value=None, gate=self._column.readings[0], **bound)

    @property
    def excess(self) -> Column:
        shift = self._sign * self._point
        return evolve(self.probability, value=self._column.value, shift=shift)

    @property
    def columns(self) -> list[Column]:
        """The columns that `move` and `linear` read, the one that the result rests on last."""
        return [self.probability, self.excess] if self._term.tail else [self.probability]

    def _offset(self, fit: Fit) -> float:
        """How much controls and poststrata have added to the probability beyond the point."""
        passed = np.searchsorted(-self._values, -self._point)
        return fit.mean(self.probability).value - (self._beyond[passed - 1] if passed else 0)

    def move(self, fit: Fit) -> None:
        self._shift = self._offset(fit)
        self._point = self._at(np.array(self._level - self._shift), inside=True).item()

    def linear(self, fit: Fit) -> tuple[Linear, Inverted]:
        """The term, and the interval of the quantile that it rests on."""
        point, beyond = self._sign * self._point, fit.mean(self.probability)
        level = self._level - self._shift
        # The estimate moves in steps of one replication's weight, however small its error is.
        steps = np.diff(self._beyond, prepend=0)
        step = steps[min(int(np.searchsorted(self._beyond, level)), len(steps) - 1)]
        error = max(fit.error(beyond).stderr, step / 2)
        far, close = self._at(level + np.outer([-1, 1], _PROFILE) * error)
        ends = (close, far) if self._sign > 0 else (-far, -close)
        inverted = Inverted(*(tuple(end.tolist()) for end in ends))
        if self._term.tail:
            excess = fit.mean(self.excess)
            return Linear(point + excess.value / self._level, excess.slope / self._level), inverted
        # The density, from the rise over two standard errors, or a few steps, on either side.
        reach = max(2 * error, 4 * step)
        levels = np.clip(level + np.array([-reach, reach]), 0, self._beyond[-1])
        rise = -np.diff(self._at(levels, inside=True)) / np.maximum(np.diff(levels), 1e-300)
        slope = self._sign * rise.item() * beyond.slope
        return Linear(point, slope, np.sqrt(2) * step * rise.item()), inverted


def gather(kept: Sequence[Readings]) -> Mapping[Reading, Array]:
    return {reading: np.concatenate([part[reading] for part in kept]) for reading in kept[0]}
