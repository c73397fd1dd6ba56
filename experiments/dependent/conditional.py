"""A distribution that is a function of other inputs."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.parameters import passed
from vrtkit.experiments.basics.text import function_name
from vrtkit.experiments.dependent import rowwise
from vrtkit.experiments.laws import adapt
from vrtkit.experiments.laws.adapt import Shape
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.empirical import Labels
from vrtkit.experiments.laws.recorded import Trace
from vrtkit.taxonomy.errors import DefinitionError

Values = Mapping[str, Array]


@frozen
class Conditional:
    """An input whose distribution depends on other inputs, which the function's parameters name.

    The function gets arrays with a row for each replication, and returns a distribution whose
    parameters have those rows. One that works only on single values is called for each distinct
    one, which is far slower unless they are few. It may then return any distribution.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> claims = vr.Conditional(lambda rate: stats.poisson(rate))
    >>> inputs = {"n": claims, "rate": stats.gamma(3, scale=2)}
    >>> round(vr.Experiment(inputs, lambda n: n, plan=100_000).run(seed=1)["y"].value)
    6
    """

    function: Callable[..., Any]

    def __attrs_post_init__(self) -> None:
        if hasattr(self.function, "ppf") or not _parameters(self.function):
            raise DefinitionError(
                "Conditional takes a function whose parameters name other inputs, such as "
                "lambda rate: stats.poisson(rate)."
            )


def _parameters(function: Any) -> list[inspect.Parameter]:
    found = require.signature(function, "The argument of Conditional")
    return [p for p in found if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]


def law_of(distribution: Any, shape: Shape, labels: Labels = ()) -> Law:
    """As `adapt`, for conditional distributions too."""
    if isinstance(distribution, Conditional):
        return Conditioned(distribution.function, shape, labels)
    return adapt.adapt(distribution, shape)


@frozen(slots=False)
class Conditioned(Law):
    """A Conditional, for an array of this `shape`. It has no law until its parents are `given`.

    A parameter with a default names a parent only if it is among `present`.
    """

    function: Callable[..., Any] = field(hash=False)
    shape: Shape
    labels: Labels
    present: frozenset[str] = frozenset()
    _learnt: dict[str, bool] = field(factory=dict, init=False, eq=False, repr=False)

    @property
    def optional(self) -> frozenset[str]:
        return frozenset(p.name for p in _parameters(self.function) if p.default is not p.empty)

    @property
    def parents(self) -> tuple[str, ...]:
        absent = self.optional - self.present
        return tuple(p.name for p in _parameters(self.function) if p.name not in absent)

    def _call(self, values: Mapping[str, Any]) -> Any:
        ordered = [p.name for p in _parameters(self.function) if p.kind is p.POSITIONAL_ONLY]
        named = {name: passed(x) for name, x in values.items()}
        first = [named.pop(name) for name in ordered if name in named]
        return self.function(*first, **named)

    def _at_once(self, values: Values) -> Any:
        return self._call({name: x.copy() for name, x in values.items()})

    def _takes_arrays(self, values: Values) -> bool:
        """Tried once, on a number of rows that no axis shares, so that a wrong axis shows."""
        if "arrays" not in self._learnt:
            sizes = {n for x in values.values() for n in x.shape[1:]} | set(self.shape)
            count = next(n for n in range(31, 32 + len(sizes)) if n not in sizes)
            tried = _rows(values, np.arange(count) % _count(values))
            try:
                found = rowwise.medians(self._at_once(tried))
            except Exception:
                found = np.empty(())
            if found.shape[:1] == (count,):
                self._check_rows(tried, found)
            self._learnt["arrays"] = found.shape[:1] == (count,)
        return self._learnt["arrays"]

    def _check_rows(self, tried: Values, found: Array) -> None:
        some = np.arange(len(found))[::-3]
        again = rowwise.medians(self._evaluated(_rows(tried, some)))
        if again.shape != found[some].shape or not np.allclose(again, found[some], equal_nan=True):
            raise DefinitionError(
                f"{self.describe()} mixes replications, or draws numbers of its own: one row's "
                "distribution depends on the others. Work along axis=1."
            )

    def _evaluated(self, values: Values) -> Any:
        try:
            return self._at_once(values)
        except Exception as error:
            raise DefinitionError(f"{self.describe()} raised {error!r}.") from error

    def _cases(self, values: Values) -> tuple[list[Any], Array]:
        """The distribution for each distinct set of values, and each row's number among them."""
        keys = zip(*(x.reshape(len(x), -1).tolist() for x in values.values()), strict=True)
        numbers: dict[Any, int] = {}
        index = np.array([numbers.setdefault(tuple(map(tuple, k)), len(numbers)) for k in keys])
        found = []
        for row in np.unique(index, return_index=True)[1]:
            one = {n: x.item(row) if x.ndim == 1 else x[row].copy() for n, x in values.items()}
            try:
                found.append(self._call(one))
                if isinstance(found[-1], Trace | Conditional):
                    raise DefinitionError(f"A {type(found[-1]).__name__} is not a distribution.")
                adapt.own_shape(found[-1])
            except Exception as error:
                raise DefinitionError(f"{self.describe()} fails at {one}: {error!r}") from error
        return found, index

    def outline(self, values: Values) -> tuple[Shape, bool, Labels]:
        """The shape of one draw, whether that is a joint law's, and the labels that it can take."""
        if self._takes_arrays(values):
            found = self._evaluated(values)
            return rowwise.medians(found).shape[1:], adapt.is_multivariate(found), ()
        cases = self._cases(values)[0]
        labels = tuple(sorted({label for each in cases for label in adapt.labels(each)}))
        shape = max(map(adapt.own_shape, cases), key=math.prod)
        return shape, adapt.is_multivariate(cases[0]), labels

    def given(self, values: Values) -> Law:
        values = {name: values[name] for name in self.parents}
        if not self._takes_arrays(values):
            cases, index = self._cases(values)
            laws = (adapt.adapt(adapt.in_labels(each, self.labels), self.shape) for each in cases)
            return rowwise.Cases(tuple(laws), index)

        def where(row: int) -> str:
            return f"where { ({name: x[row].tolist() for name, x in values.items()}) }"

        def again(rows: Array) -> Law:
            return self.given(_rows(values, rows))

        return rowwise.of(self._evaluated(values), self.shape, _count(values), where, again)

    def _no_law(self, *arguments: Any, **options: Any) -> Any:
        raise DefinitionError(
            f"Its distribution is conditional on {', '.join(map(repr, self.parents))}, so it has "
            "no one density, mean or quantile function."
        )

    inverter = log_density = mean = _no_law

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return ()

    def describe(self) -> str:
        return f"{function_name(self.function) or 'F'}(· | {', '.join(self.parents)})"


def _count(values: Values) -> int:
    return len(next(iter(values.values())))


def _rows(values: Values, rows: Array) -> Values:
    return {name: x[rows] for name, x in values.items()}
