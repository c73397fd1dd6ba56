"""What each round of a climb aims at."""

from __future__ import annotations

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.outcomes import Outcomes

_ELITE = 0.1  # the share of a round's replications that the next proposal is fitted to


class Target:
    """The next aim of the climb: a level of the event, or a power of the value."""

    def __init__(self, term: Term) -> None:
        self.ordered = term.kind in ("quantile", "tail mean")
        self._power = 0.0

    def aim(self, seen: Outcomes) -> tuple[Array, bool]:
        """Each row's log weight in the next fit, and whether that fit is to the real target."""
        margin, log_ratio = seen.margin, seen.log_ratio
        if margin is not None and np.mean(margin > 0) < _ELITE:
            return np.where(self._elite(margin), log_ratio, -np.inf), False
        if margin is not None and self.ordered:
            return np.where(margin > 0, log_ratio, -np.inf), True
        with np.errstate(divide="ignore"):
            size = np.log(np.abs(np.nan_to_num(seen.values)))
        return self._tempered(size, log_ratio)

    def _elite(self, margin: Array) -> Array:
        level = np.quantile(np.nan_to_num(margin, nan=-np.inf), 1 - _ELITE, method="higher")
        # Where many rows tie at the level, as discrete outputs do, only those past it lead on.
        stuck = np.mean(margin >= level) > 3 * _ELITE and (margin > level).sum() >= 2
        return margin > level if stuck else margin >= level

    def _tempered(self, size: Array, log_ratio: Array) -> tuple[Array, bool]:
        counts = (size > -np.inf) & (log_ratio > -np.inf)
        weights = np.full(len(size), -np.inf)
        if not counts.any():
            return weights, False
        powers = np.geomspace(1, self._power or 1e-4, 40 if self._power < 1 else 1)
        tried = log_ratio[counts] + powers[:, None] * size[counts]
        scaled = np.exp(tried - tried.max(axis=1, keepdims=True))
        effective = scaled.sum(axis=1) ** 2 / np.square(scaled).sum(axis=1)
        best = int(np.argmax(effective >= min(_ELITE * counts.sum(), effective.max() / 2)))
        self._power, weights[counts] = powers[best], tried[best]
        return weights, best == 0 and counts.mean() >= _ELITE
