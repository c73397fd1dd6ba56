"""One statistic's estimate, as users get it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import starmap
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import require, text
from vrtkit.experiments.basics.frozen import read_only
from vrtkit.experiments.basics.named import element_names
from vrtkit.experiments.estimation import intervals

_MOST_ROWS, _ENDS = 24, 5


def _number(value: Any) -> Any:
    return read_only(value) if np.ndim(value) else float(value)


def _key(value: Any) -> Any:
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


@frozen(repr=False)
class Estimate:
    """One statistic's `value`, with its `stderr` on `df` degrees of freedom.

    `reliable` is False when one of the result's warnings says that the interval cannot be trusted.
    Under importance sampling, `effective_sample_size` is (Σw)² / Σw² over the replications that
    contribute to the statistic; otherwise it is None. `variance_df` is the degrees of freedom of
    the variance estimate itself, which for heavy tails is far below `df`.

    For an output that is an array, the numbers are arrays of its shape, and so is each end of an
    interval. It is then `reliable` if every element is, and `estimate[3]` is one element's own.
    """

    value: Any = field(converter=_number, eq=_key)
    stderr: Any = field(converter=_number, eq=_key)
    df: Any = field(converter=_number, eq=_key)
    reliable: bool
    effective_sample_size: Any = field(eq=_key)
    _shape: intervals.Shape | tuple[Estimate, ...]
    variance_df: Any = field(eq=False)

    def interval(self, confidence: float = 0.95) -> tuple[Any, Any]:
        """The two ends of a confidence interval; for an array, of each element's own."""
        from scipy.special import stdtrit

        alpha = 1 - require.fraction(confidence, "confidence")
        if isinstance(self._shape, tuple):
            ends = np.transpose([each.interval(confidence) for each in self._shape])
            return ends[0].reshape(self.value.shape), ends[1].reshape(self.value.shape)
        t = -float(stdtrit(self.df, alpha / 2))
        low, high = self._shape.ends(self.value, self.stderr, t, alpha)
        return float(low), float(high)

    def band(self, confidence: float = 0.95) -> tuple[Any, Any]:
        """Intervals that hold for all of an array's elements at once (Bonferroni's)."""
        return self.interval(bonferroni(confidence, np.size(self.value)))

    __iter__ = None  # or Python would take even one number for a sequence

    def __getitem__(self, index: Any) -> Estimate:
        if not isinstance(self._shape, tuple):
            raise TypeError("This estimate is one number, so it has no elements.")
        chosen = np.arange(len(self._shape)).reshape(self.value.shape)[index]
        return gathered([self._shape[i] for i in np.ravel(chosen)], np.shape(chosen))

    def __repr__(self) -> str:
        if isinstance(self._shape, tuple):
            header = ["element", "estimate", "std. error", "95% interval"]
            return text.Table(f"Shape {self.value.shape}", header, estimate_rows("", self)).text()
        value, stderr, ends = estimate_cells(self)
        return f"{value} (standard error {stderr}, 95% interval {ends})"


def bonferroni(confidence: float, count: int) -> float:
    """The level for each of so many intervals, at which they all hold with this confidence."""
    return 1 - (1 - require.fraction(confidence, "confidence")) / count


def gathered(elements: Sequence[Estimate], shape: tuple[int, ...]) -> Estimate:
    """That of an array, from its elements in order."""
    if not shape:
        return elements[0]
    value, stderr, df, size, variance_df = (
        read_only(np.reshape([getattr(each, name) for each in elements], shape))
        for name in ("value", "stderr", "df", "effective_sample_size", "variance_df")
    )
    reliable, weighted = all(each.reliable for each in elements), size.dtype != object
    return Estimate(
        value, stderr, df, reliable, size if weighted else None, tuple(elements), variance_df
    )


def shape_of(estimate: Estimate) -> intervals.Shape | tuple[Estimate, ...]:
    """The shape of its interval, or an array's elements."""
    return estimate._shape


def flattened(estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """With each array's elements in its place, named as in "y[3]"."""
    found: dict[str, Estimate] = {}
    for name, estimate in estimates.items():
        own = shape_of(estimate)
        names = element_names(name, np.shape(estimate.value))
        found |= zip(names, own if isinstance(own, tuple) else [estimate], strict=True)
    return found


def estimate_rows(name: str, estimate: Estimate, sized: bool = False) -> list[list[str]]:
    """A table's rows for it. A long array shows only its two ends."""

    def row(label: str, each: Estimate) -> list[str]:
        size = each.effective_sample_size
        return [label, *estimate_cells(each), *["" if size is None else f"{size:,.0f}"] * sized]

    found = list(flattened({name: estimate}).items())
    if len(found) <= _MOST_ROWS:
        return list(starmap(row, found))
    gap = [f"({len(found) - 2 * _ENDS:,} more)", *[""] * (3 + sized)]
    return [*starmap(row, found[:_ENDS]), gap, *starmap(row, found[-_ENDS:])]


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
