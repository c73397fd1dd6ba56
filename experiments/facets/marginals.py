"""Inputs, X ~ F: the marginal distributions. DR replaces this facet."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.laws.adapt import Shape, adapt, is_multivariate, own_shape
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.joint import Copula, Independent, Mixed
from vrtkit.experiments.laws.recorded import Recorded, Trace
from vrtkit.experiments.laws.univariate import Univariate
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

MOST_POSITIONS = 10_000_000


@frozen(init=False, repr=False)
class Input:
    """An array of variates in each replication. The model receives shape (rows, *shape).

    `size` works as in SciPy's `rvs`: the elements are independent, array parameters broadcast
    against it, and a multivariate normal adds its own dimension at the end.

    >>> from scipy import stats
    >>> Input(stats.expon(scale=0.9), size=100)
    Input(expon(scale=0.9), shape=(100,))
    """

    _law: Law
    shape: Shape
    _given: Any = field(eq=False)
    _provisional: str = ""  # how pilot runs will fit the law, if they will

    def __init__(self, distribution: Any, size: int | tuple[int, ...] | None = None) -> None:
        recorded = isinstance(distribution, Trace)
        shape = distribution.values.shape[1:] if recorded else own_shape(distribution)
        if size is not None:
            sizes = size if isinstance(size, tuple | list) else (size,)
            given = tuple(require.whole(n, "An input's size") for n in sizes)
            shape = given + shape if is_multivariate(distribution) else given
        if math.prod(shape) > MOST_POSITIONS:
            raise DefinitionError(
                f"An input of shape {shape} is past the limit of {MOST_POSITIONS:,} values in one "
                "replication."
            )
        self.__attrs_init__(adapt(distribution, shape), shape, distribution)

    @property
    def distribution(self) -> Any:
        """The distribution as it was given. One that a technique made is SciPy's, if it can be."""
        laws = self._given.laws if isinstance(self._given, Independent) else (self._given,)
        families = [law for law in laws if isinstance(law, Family)]
        if len(families) < len(laws) or len({law.name for law in families}) > 1:
            return self._given
        if len(families) == 1:
            return families[0].as_scipy()
        columns = np.array([(*law.shapes, law.loc, law.scale) for law in families]).T
        *shapes, loc, scale = columns.reshape(-1, *self.shape)
        return evolve(families[0], shapes=tuple(shapes), loc=loc, scale=scale).as_scipy()

    @property
    def _positions(self) -> int:
        return math.prod(self.shape)

    @property
    def _drawn(self) -> Shape:
        """The shape of one draw from its law."""
        return self.shape

    @property
    def _joint(self) -> tuple[Law, int]:
        """Its law, and the number of positions that the law covers."""
        return self._law, math.prod(self._drawn)

    @property
    def _recorded(self) -> int | None:
        """The replications that its trace can serve, if there is such a bound."""
        return self._law.values.size // self._positions if isinstance(self._law, Recorded) else None

    @property
    def _random(self) -> bool:
        return not isinstance(self._law, Recorded)

    def _with(self, distribution: Any, provisional: str = "") -> Input:
        """The same input under other margins, and under its own copula unless given another."""
        law, new = _keep_copula(self._law, adapt(distribution, self._drawn)), copy.copy(self)
        for name, value in (("_law", law), ("_given", distribution), ("_provisional", provisional)):
            object.__setattr__(new, name, value)
        return new

    def _replaced(self, name: str, value: Any) -> Input:
        """What takes this input's place when the user gives a distribution, or an Input, for it."""
        with naming(name):
            new = value if isinstance(value, Input) else self._with(value)
            if type(new) is not type(self):
                raise DefinitionError(f"{new!r} cannot take the place of {self!r}.")
            if new.shape != self.shape:
                raise DefinitionError(f"Its shape is {self.shape}, not {new.shape}.")
        return new

    def _describe(self) -> str:
        size = f", {'×'.join(map(str, self._drawn))} values" if self._drawn else ""
        return f"{self._law.describe()}{size}{', ' * bool(self._provisional)}{self._provisional}"

    def __repr__(self) -> str:
        return f"Input({self._law.describe()}, shape={self.shape})"


def _keep_copula(old: Law, new: Law) -> Law:
    if isinstance(new, Mixed):
        return Mixed(tuple(_keep_copula(old, part) for part in new.components), new.weights)
    if isinstance(old, Copula) and isinstance(new, Univariate | Independent):
        return Copula(old.correlation, new)
    return new


def as_inputs(given: Any, old: Mapping[str, Input] | None = None) -> FrozenMap[str, Input]:
    """Inputs from the user's mapping. Given the `old` ones, its entries replace theirs."""
    if not isinstance(given, Mapping) or not given:
        raise DefinitionError(
            'Inputs must be a mapping from names to distributions, such as {"x": stats.norm()}.'
        )
    found = dict(old or {})
    for name, value in given.items():
        require.name(name)
        if old is None:
            with naming(name):
                found[name] = value if isinstance(value, Input) else Input(value)
        elif name in old:
            found[name] = old[name]._replaced(name, value)
        else:
            raise unknown_name("input", name, old)
    return FrozenMap(found)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Begin any DefinitionError with the input that it is about."""
    try:
        yield
    except DefinitionError as error:
        raise DefinitionError(f"Input {name!r}: {error}") from None
