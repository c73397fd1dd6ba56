"""The shapes that a confidence interval can take. Each gets the estimate and Student's t."""

from __future__ import annotations

import math

from attrs import frozen


@frozen
class Symmetric:
    """value ± t · stderr."""

    def ends(self, value: float, stderr: float, t: float, alpha: float) -> tuple[float, float]:
        return value - t * stderr, value + t * stderr


@frozen
class Score:
    """Wilson's interval for a probability, at the sample size that its standard error implies.

    It stays within [0, 1] and holds its level with few hits (Korn and Graubard, 1998).
    """

    def ends(self, value: float, stderr: float, t: float, alpha: float) -> tuple[float, float]:
        width = t * stderr
        ratio = (width / value) * (width / (1 - value))
        middle, half = value + ratio / 2, math.hypot(width, ratio / 2)
        return max((middle - half) / (1 + ratio), 0), min((middle + half) / (1 + ratio), 1)


@frozen
class Leaning:
    """The `plain` interval, lengthened on one side to Willink's (2005) for an estimate's `skew`.

    A point set's randomisations stay few however long the run is, and one extreme point can decide
    each one's error, so their mean does not become normal. Batches of a long run are few too. The
    other side is shortened to Willink's for a skew of `other`, which has the same sign or is 0.
    """

    plain: Symmetric | Score
    skew: float
    other: float = 0.0

    def ends(self, value: float, stderr: float, t: float, alpha: float) -> tuple[float, float]:
        low, high = self.plain.ends(value, stderr, t, alpha)
        end = value + math.copysign(_reach(t, abs(self.skew)) * stderr, self.skew)
        end = min(max(end, 0), 1) if isinstance(self.plain, Score) else end
        kept = _reach(t, -abs(self.other)) / t
        if self.other > 0:
            low = value - kept * (value - low)
        elif self.other < 0:
            high = value + kept * (high - value)
        return min(low, end), max(high, end)


def _reach(t: float, skew: float) -> float:
    """The standard errors from an estimate to the upper end of Willink's interval."""
    a = skew / 6
    return (1 - math.cbrt(1 - 6 * a * (t + a))) / (2 * a) if abs(a) > 1e-6 else t


@frozen
class Within:
    """An interval, cut short at the `least` and the `most` that the statistic can be."""

    plain: Leaning
    least: float
    most: float

    def ends(self, value: float, stderr: float, t: float, alpha: float) -> tuple[float, float]:
        low, high = self.plain.ends(value, stderr, t, alpha)
        return max(low, self.least), min(high, self.most)


@frozen
class Unseen:
    """For a probability that did not vary: what could stay unseen in so many independent trials.

    A difference of two has a `least` value of −1.
    """

    trials: int
    least: float = 0.0

    def ends(self, value: float, stderr: float, t: float, alpha: float) -> tuple[float, float]:
        reach = -math.expm1(math.log(alpha / 2) / self.trials) if self.trials else 1.0
        return max(value - reach, self.least), min(value + reach, 1)


@frozen
class Unbounded:
    """For an estimate that is undefined."""

    def ends(self, value: float, stderr: float, t: float, alpha: float) -> tuple[float, float]:
        return -math.inf, math.inf


@frozen(repr=False)
class Inverted:
    """Woodruff's interval for a quantile: the quantiles at the ends of the probability's interval.

    `below[i]` and `above[i]` are those quantiles at t = i · STEP.
    """

    below: tuple[float, ...]
    above: tuple[float, ...]

    STEP = 0.02

    def ends(self, value: float, stderr: float, t: float, alpha: float) -> tuple[float, float]:
        index = math.ceil(t / self.STEP)
        if index >= len(self.below):
            return -math.inf, math.inf
        return self.below[index], self.above[index]


Shape = Symmetric | Score | Leaning | Within | Unseen | Unbounded | Inverted
