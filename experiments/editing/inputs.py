"""Inputs as users declare them and steps read them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.dependent.conditional import Conditional, law_of
from vrtkit.experiments.dependent.rescored import Rescored, base_of
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.adapt import (
    Shape,
    adapt,
    in_labels,
    is_multivariate,
    labels,
    own_shape,
)
from vrtkit.experiments.laws.composite.joint import Independent
from vrtkit.experiments.laws.composite.vectors import Vector
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.recorded import Trace
from vrtkit.taxonomy.errors import DefinitionError

MOST_POSITIONS = 10_000_000
_LIMIT, _MOST_LEADING = 1_000_000, 2**16


@frozen(init=False, repr=False)
class Input:
    """An array of variates in each replication. The model receives shape (rows, *shape).

    `size` works as in SciPy's `rvs`: the elements are independent, array parameters broadcast
    against it, and a multivariate law adds its own dimension at the end.

    >>> from scipy import stats
    >>> Input(stats.expon(scale=0.9), size=100)
    Input(expon(scale=0.9), shape=(100,))
    """

    _marginal: Marginal

    def __init__(self, distribution: Any, size: int | tuple[int, ...] | None = None) -> None:
        recorded = isinstance(distribution, Trace)
        shape = distribution.values.shape[1:] if recorded else _own_shape(distribution)
        if size is not None:
            sizes = size if isinstance(size, tuple | list) else (size,)
            given = tuple(require.whole(n, "An input's size") for n in sizes)
            shape = given + shape if is_multivariate(distribution) else given
        if math.prod(shape) > MOST_POSITIONS:
            raise DefinitionError(
                f"An input of shape {shape} is past the limit of {MOST_POSITIONS:,} values in one "
                "replication."
            )
        self.__attrs_init__(_marginal(distribution, shape, None))

    @property
    def shape(self) -> Shape:
        """The shape of one replication's values."""
        return self._marginal.shape

    @property
    def distribution(self) -> Any:
        """The distribution as it was given. One that a technique made is SciPy's, if it can be."""
        given = self._marginal.given
        laws = given.laws if isinstance(given, Independent) else (given,)
        families = [law for law in laws if isinstance(law, Family)]
        if len(families) < len(laws) or len({law.name for law in families}) > 1:
            return given
        if len(families) == 1:
            return families[0].as_scipy()
        columns = np.array([(*law.shapes, law.loc, law.scale) for law in families]).T
        *shapes, loc, scale = columns.reshape(-1, *self.shape)
        return evolve(families[0], shapes=tuple(shapes), loc=loc, scale=scale).as_scipy()

    @property
    def pending(self) -> str:
        """What a step has noted of the fit that it will make from pilot runs, if any."""
        return self._marginal.pending

    def replaced(self, distribution: Any, *, pending: str = "") -> Input:
        """The same input under another distribution, or another Input of its kind and shape.

        Correlated elements stay so, unless the distribution has correlations of its own. Diagrams
        show `pending`, and a later replacement clears it, which tells a step's `tune` to leave it.
        """
        if not isinstance(distribution, Input):
            return as_input(self._marginal.under(distribution, str(pending)))
        if isinstance(distribution, Stream) != isinstance(self, Stream):
            raise DefinitionError(f"{distribution!r} cannot take the place of {self!r}.")
        if distribution.shape != self.shape:
            raise DefinitionError(f"Its shape is {self.shape}, not {distribution.shape}.")
        own, new = self._marginal, marginal_of(distribution)
        if new.member and not (own.member and own.member.matches(new.member)):
            raise DefinitionError(
                "A new marginal keeps the copula that the input has, and this one brings another. "
                "Give the distributions alone, without vr.joint."
            )
        # One that was declared apart knows nothing of this one's copula, labels or parents.
        apart = own.member or own.labels != new.labels or new.law.parents
        if new.member or not apart:
            return distribution
        return as_input(evolve(own.under(new.given, new.pending), limit=new.limit))

    def rescored(self, distribution: Any) -> Input:
        """The same input, made from normal scores that follow this distribution.

        Every input is a function of independent standard normal scores, one for each element. The
        likelihood ratio is then that of the scores, so this serves where the input has no density
        of its own. `Outcomes.scores` has a pilot's.
        """
        if isinstance(self, Stream) or not self._marginal.random:
            raise DefinitionError("A stream, a trace or a fixed parameter has no set of scores.")
        law = Rescored(base_of(self._marginal.law), adapt(distribution, self.shape))
        return as_input(self._marginal.under(law))

    @property
    def dependent(self) -> bool:
        """Whether it is joined by a copula or is conditional, or has a joint law but the normal."""
        given = self._marginal
        return bool(given.member or given.law.parents) or isinstance(base_of(given.law), Vector)

    def __repr__(self) -> str:
        return f"Input({self._marginal.law.describe()}, shape={self.shape})"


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

    def __init__(
        self, distribution: Any = None, *, leading: int = 128, limit: int | float = _LIMIT
    ) -> None:
        given = Family("uniform") if distribution is None else distribution
        if _own_shape(given) or (isinstance(given, Trace) and given.values.ndim > 2):
            raise DefinitionError(
                "A stream draws one number at a time, so it takes a univariate distribution with "
                "scalar parameters. For one that varies, call .sample(distribution)."
            )
        if require.whole(leading, "leading") > _MOST_LEADING:
            raise DefinitionError(f"leading is past its limit of {_MOST_LEADING:,}.")
        shape = given.values.shape[-1:] if isinstance(given, Trace) else (int(leading),)
        most = require.whole(limit, "limit")
        self.__attrs_init__(_marginal(given, shape, most))

    @property
    def limit(self) -> int:
        """The most draws that one replication may take."""
        return self._marginal.limit or _LIMIT

    def __repr__(self) -> str:
        return f"Stream({self._marginal.law.describe()})"


def _own_shape(distribution: Any) -> Shape:
    """A conditional one's shows once the other inputs are known."""
    return () if isinstance(distribution, Conditional) else own_shape(distribution)


def _marginal(distribution: Any, shape: Shape, limit: int | None) -> Marginal:
    own = labels(distribution)
    law = law_of(in_labels(distribution, own) if own else distribution, () if limit else shape)
    return Marginal(law, shape, distribution, limit, labels=own)


def as_input(marginal: Marginal) -> Input:
    found = object.__new__(Stream if marginal.stream else Input)
    found.__attrs_init__(marginal)
    return found


def marginal_of(given: Input) -> Marginal:
    return given._marginal
