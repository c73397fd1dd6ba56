"""A distribution that is a function of other inputs."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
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

    def _together(self, values: Values) -> Any:
        """The distribution of all the rows, or None if the function is for one at a time.

        One such as `lambda up: stats.expon(scale=up.all())` takes arrays too, and then mixes their
        rows. So in every chunk, the rows with each parent's extremes are tried alone.
        """

        def called(rows: Any) -> tuple[Any, Array]:
            found = self._call({name: x[rows].copy() for name, x in values.items()})
            return found, rowwise.medians(found)

        with suppress(Exception):
            found, marks = called(slice(None))
            if len(marks) == _count(values) and all(
                np.allclose(called([row])[1].reshape(marks[row].shape), marks[row], 1e-6, 0, True)
                for row in _extremes(values)
            ):
                return found
        return None

    def _cases(self, values: Values) -> tuple[list[Any], Array]:
        """The distribution for each distinct set of values, and each row's number among them."""
        keys = zip(*(x.reshape(len(x), -1).tolist() for x in values.values()), strict=True)
        numbers: dict[Any, int] = {}
        index = np.array([numbers.setdefault(tuple(map(tuple, k)), len(numbers)) for k in keys])
        found, shapes = [], set[Shape]()
        for row in np.unique(index, return_index=True)[1]:
            one = {n: x.item(row) if x.ndim == 1 else x[row].copy() for n, x in values.items()}
            try:
                found.append(self._call(one))
                if isinstance(found[-1], Trace | Conditional):
                    raise DefinitionError(f"A {type(found[-1]).__name__} is not a distribution.")
                shapes.add(adapt.own_shape(found[-1]))
            except Exception as error:
                raise DefinitionError(
                    f"{self.describe()} fails at {one}: {error!r}. It must work on single values, "
                    "or on arrays without mixing their rows."
                ) from error
        if len(shapes - {()}) > 1:
            raise DefinitionError(
                f"{self.describe()} gives draws of the shapes {sorted(shapes)}, and an input has "
                "one shape. For a varying number of draws, use a vr.Stream."
            )
        return found, index

    def outline(self, values: Values) -> tuple[Shape, bool, Labels]:
        """The shape of one draw, whether that is a joint law's, and the labels that it can take."""
        if (found := self._together(values)) is not None:
            return rowwise.medians(found).shape[1:], adapt.is_multivariate(found), ()
        cases = self._cases(values)[0]
        labels = tuple({label: 0 for each in cases for label in adapt.labels(each)})
        shape = max(map(adapt.own_shape, cases), key=math.prod)
        return shape, adapt.is_multivariate(cases[0]), labels

    def given(self, values: Values) -> Law:
        values = {name: values[name] for name in self.parents}
        if (together := self._together(values)) is None:
            cases, index = self._cases(values)
            return rowwise.Cases(tuple(map(self._law, cases)), index)

        def where(row: int) -> str:
            return f"where { ({name: x[row].tolist() for name, x in values.items()}) }"

        def again(rows: Array) -> Law:
            return self.given(_rows(values, rows))

        return rowwise.of(together, self.shape, _count(values), where, again)

    def _law(self, distribution: Any) -> Law:
        own = adapt.own_shape(distribution)
        if own and own != self.shape[-len(own) :]:
            raise rowwise.misfit(own, self.shape)
        for label in (
            x for x in adapt.labels(distribution) if self.labels and x not in self.labels
        ):
            raise DefinitionError(
                f"The label {label!r} is too rare to have shown when the input was declared. "
                "List it with a weight of 0 in a distribution that is returned more often."
            )
        return adapt.adapt(adapt.in_labels(distribution, self.labels), self.shape)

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


def _extremes(values: Values) -> set[int]:
    found = set[int]()
    for x in (x.reshape(len(x), -1) for x in values.values()):
        sizes = x[:, 0] if x.shape[1] == 1 or x.dtype.kind == "U" else x.sum(axis=1)
        found |= {int(sizes.argmin()), int(sizes.argmax())}
    return found


def _rows(values: Values, rows: Array) -> Values:
    return {name: x[rows] for name, x in values.items()}
