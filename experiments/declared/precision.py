"""A plan that is stated as the precision wanted."""

from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.taxonomy.errors import DefinitionError


def _tolerance(value: Any) -> float | None:
    if value is not None and require.number(value, "A tolerance") <= 0:
        raise DefinitionError(f"A tolerance must be positive, not {value!r}.")
    return None if value is None else float(value)


def _confidence(value: Any) -> float:
    return require.fraction(value, "confidence")


def _most(value: Any) -> int:
    return require.whole(value, "max_replications", least=2)


@frozen(kw_only=True)
class Precision:
    """A plan that runs until every statistic's interval is narrow enough.

    It stops once half-width ≤ max(abs_tol, rel_tol · |estimate|), or with a warning at
    `max_replications`. Each round extends the work already done.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> plan = Precision(abs_tol=0.01)
    >>> result = vr.Experiment({"x": stats.norm()}, lambda x: x, plan).run(seed=1)
    >>> low, high = result["y"].interval()
    >>> (high - low) / 2 <= 0.01
    True
    """

    abs_tol: float | None = field(default=None, converter=_tolerance)
    rel_tol: float | None = field(default=None, converter=_tolerance)
    confidence: float = field(default=0.95, converter=_confidence)
    max_replications: int = field(default=100_000_000, converter=_most)

    def __attrs_post_init__(self) -> None:
        if self.abs_tol is None and self.rel_tol is None:
            raise DefinitionError("Precision needs abs_tol, rel_tol or both.")


def as_size(value: Any) -> int | Precision:
    if isinstance(value, Precision):
        return value
    return require.whole(value, "The plan, unless it is a vr.Precision,")
