"""The sampling plan, R: how many replications, and where. SA replaces this facet."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.facets.strata import Axis, Cuts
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

    def _allowed(self, value: float) -> float:
        return max(self.abs_tol or 0, (self.rel_tol or 0) * abs(value))


def _size(value: Any) -> int | Precision:
    if isinstance(value, Precision):
        return value
    return require.whole(value, "The plan, unless it is a vr.Precision,")


@frozen
class Steady:
    """Which part of each replication's series counts, and in how many `batches`.

    What comes before the time `warm_up`, or in the first `warm_share` of the run, is deleted; a
    pilot is to set that share if `fitted`. `cycles` is a series, and the value that starts a cycle.
    """

    warm_up: float = -math.inf
    warm_share: float = 0.0
    fitted: bool = False
    batches: int = 1
    cycles: tuple[str, float] | None = None


@frozen
class Plan:
    """A `size` (a count or a Precision) and any strata. Each method returns an edited copy."""

    size: int | Precision = field(converter=_size)
    _axes: tuple[Axis, ...] = ()
    _fitted: tuple[float, ...] | None = None  # each cell's share, from a pilot run
    _provisional: str = ""  # how a pilot run will set the shares, if it will
    _steady: Steady = field(factory=Steady)

    def resize(self, size: int | Precision) -> Plan:
        """The same strata, with another number of replications or another precision."""
        return evolve(self, size=size)

    def stratify(self, input: str, shares: Iterable[float]) -> Plan:
        """Cut an input into len(shares) equally likely strata, sampled in these proportions.

        An array input is cut in its first element.
        """
        found = require.proportions(shares, "shares")
        place = (require.name(input), 0)
        return self._with(Axis((place,), Cuts.equal(None, len(found)), found))

    def _with(self, axis: Axis) -> Plan:
        return self if axis in self._axes else evolve(self, axes=(*self._axes, axis))

    @property
    def _budget(self) -> int:
        return self.size.max_replications if isinstance(self.size, Precision) else self.size
