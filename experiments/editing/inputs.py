"""Inputs of unbounded length, for models that draw as events happen."""

from __future__ import annotations

from typing import Any

from attrs import frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.facets.marginals import Input
from vrtkit.experiments.laws.adapt import Shape, adapt, own_shape
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.recorded import Trace
from vrtkit.taxonomy.errors import DefinitionError

_LIMIT, _MOST_LEADING = 1_000_000, 2**16


@frozen(init=False, repr=False)
class Stream(Input):
    """As many independent draws as the model takes, each by `.sample()`. Use one for each purpose.

    The model then runs once for each replication. The k-th draw of a replication has the same
    random number however many draws came before it in other replications or streams, so systems
    and antithetic partners stay synchronised.

    The distribution defaults to the uniform. A flat `vr.Trace` is replayed from its start in every
    replication, and one with rows gives each replication a row. Strata and point sets act on the
    first `leading` draws. A replication that wants more than `limit` draws is stopped.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> def arrivals(gap):
    ...     count, clock = 0, gap.sample()
    ...     while clock < 5:
    ...         count, clock = count + 1, clock + gap.sample()
    ...     return count
    >>> crude = vr.Experiment({"gap": vr.Stream(stats.expon())}, arrivals, plan=2000)
    >>> round(vr.antithetic()(crude).run(seed=1)["y"].value)
    5
    """

    limit: int = _LIMIT

    def __init__(
        self, distribution: Any = None, *, leading: int = 128, limit: int | float = _LIMIT
    ) -> None:
        given = Family("uniform") if distribution is None else distribution
        if own_shape(given) or (isinstance(given, Trace) and given.values.ndim > 2):
            raise DefinitionError(
                "A stream draws one number at a time, so it takes a univariate distribution with "
                "scalar parameters. For one that varies, call .sample(distribution)."
            )
        if require.whole(leading, "leading") > _MOST_LEADING:
            raise DefinitionError(f"leading is past its limit of {_MOST_LEADING:,}.")
        shape = given.values.shape[-1:] if isinstance(given, Trace) else (int(leading),)
        self.__attrs_init__(adapt(given, ()), shape, given, "", require.whole(limit, "limit"))

    @property
    def _drawn(self) -> Shape:
        return ()

    @property
    def _recorded(self) -> int | None:
        return None if self._random or self.distribution.values.ndim == 1 else super()._recorded

    def _describe(self) -> str:
        return f"stream of {super()._describe()}"

    def __repr__(self) -> str:
        return f"Stream({self._law.describe()})"
