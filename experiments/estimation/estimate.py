"""One statistic's estimate, as users get it."""

from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import require, text
from vrtkit.experiments.estimation import intervals


@frozen(repr=False)
class Estimate:
    """One statistic's `value`, with its `stderr` on `df` degrees of freedom.

    `reliable` is False when one of the result's warnings says that the interval cannot be trusted.
    Under importance sampling, `effective_sample_size` is (Σw)² / Σw² over the replications that
    contribute to the statistic; otherwise it is None. `variance_df` is the degrees of freedom of
    the variance estimate itself, which for heavy tails is far below `df`.
    """

    value: float = field(converter=float)
    stderr: float = field(converter=float)
    df: float = field(converter=float)
    reliable: bool
    effective_sample_size: float | None
    _shape: intervals.Shape
    variance_df: float = field(eq=False)

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The two ends of a confidence interval."""
        from scipy.special import stdtrit

        alpha = 1 - require.fraction(confidence, "confidence")
        t = -float(stdtrit(self.df, alpha / 2))
        low, high = self._shape.ends(self.value, self.stderr, t, alpha)
        return float(low), float(high)

    def __repr__(self) -> str:
        value, stderr, ends = estimate_cells(self)
        return f"{value} (standard error {stderr}, 95% interval {ends})"


def shape_of(estimate: Estimate) -> intervals.Shape:
    return estimate._shape


def estimate_cells(estimate: Estimate) -> list[str]:
    """The value, the standard error and the interval, as a table shows them."""
    (low, high), value, stderr = estimate.interval(), estimate.value, estimate.stderr
    error = stderr or (high - low) / 4
    ends = f"[{text.measured(low, error)}, {text.measured(high, error)}]"
    return [text.measured(value, error), text.measured(stderr, stderr), ends]


def estimate_record(estimate: Estimate) -> dict[str, Any]:
    """The same, as a DataFrame holds them."""
    low, high = estimate.interval()
    found = {"estimate": estimate.value, "stderr": estimate.stderr, "low": low, "high": high}
    return found | {"reliable": estimate.reliable}
