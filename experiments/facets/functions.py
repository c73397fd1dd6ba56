"""Calling a user's function, and saying exactly where it failed."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.sampling.draws import Draws, Exhausted
from vrtkit.experiments.sampling.series import Series, boxed
from vrtkit.taxonomy.errors import DefinitionError, ModelError

SINGLE = "y"  # the name of an output that comes without one
_SCALAR_HINT = "If it is written for one replication at a time, pass vectorized=False."


@frozen
class Ref:
    """An input (no stage), or an output of one stage of g."""

    name: str
    stage: int | None = None


@frozen
class Parameter:
    name: str
    ref: Ref
    positional: bool = False


@frozen(eq=False)
class Rows:
    """The replications that a call covers. `redraw` gives their arguments again, unspoilt."""

    seed: int
    numbers: Callable[[], Array]
    redraw: Callable[[Ref], Array]
    kind: str = ""  # the word for a replication that is not the run's own


def signature(function: Any, what: str) -> list[inspect.Parameter]:
    if not callable(function):
        raise DefinitionError(f"{what} must be a function, not {type(function).__name__}.")
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:
        return [inspect.Parameter("x", inspect.Parameter.POSITIONAL_ONLY)]


@frozen
class Function:
    """A user's function, with the variable that each parameter receives.

    One that reads a series is `elementwise`: it gets a replication's observations as an array, and
    returns as many.
    """

    function: Callable[..., Any] = field(hash=False)
    parameters: tuple[Parameter, ...]
    vectorized: bool
    elementwise: bool = False

    @property
    def name(self) -> str:
        inner = getattr(self.function, "func", self.function)
        name = str(getattr(inner, "__name__", type(inner).__name__))
        return "g" if name == "<lambda>" else name

    @property
    def reads(self) -> tuple[Ref, ...]:
        return tuple(parameter.ref for parameter in self.parameters)

    def describe(self) -> str:
        return f"{self.name}({', '.join(ref.name for ref in self.reads)})"

    def evaluate(self, arguments: Sequence[Array], count: int, rows: Rows) -> dict[str, Array]:
        """The outputs of `count` replications. The function may write into `arguments`."""
        if self.vectorized:
            try:
                returned = _named(self._call(arguments))
            except Exception as error:
                raise self._locate(error, count, rows) from error
        else:
            returned = self._one_by_one(arguments, count, rows)
        return {name: self._array(name, values, count, rows) for name, values in returned.items()}

    def _call(self, values: Sequence[Any]) -> Any:
        if not self.elementwise:
            return self._apply(values)
        first = next(value for value in values if isinstance(value, Series))
        found = self._apply([v.values.copy() if isinstance(v, Series) else v for v in values])
        if np.shape(found) != first.values.shape:
            raise DefinitionError("A function of a series must give a value for each observation.")
        return first._with(np.array(found, dtype=float))

    def _apply(self, values: Sequence[Any]) -> Any:
        pairs = list(zip(self.parameters, values, strict=True))
        ordered = [value for parameter, value in pairs if parameter.positional]
        return self.function(*ordered, **{p.name: value for p, value in pairs if not p.positional})

    def _one_by_one(self, arguments: Sequence[Array], count: int, rows: Rows) -> dict[str, Any]:
        columns = [a.tolist() if a.ndim == 1 else np.ascontiguousarray(a) for a in arguments]
        streams = [column for column in columns if isinstance(column[0], Draws)]
        found: dict[str, list[Any]] = {}
        for row in range(count):
            try:
                returned = _named(self._call([column[row] for column in columns]))
                for draws in streams:
                    draws[row]._confirm()
            except Exhausted as error:
                raise self.fault("was stopped", row, rows, str(error)) from None
            except Exception as error:
                raise self.fault(f"raised {error!r}", row, rows) from error
            if row and returned.keys() != found.keys():
                problem = f"returned the outputs {list(returned)} instead of {list(found)}"
                raise self.fault(problem, row, rows)
            for name, value in returned.items():
                kept = value.copy() if isinstance(value, np.ndarray | list) else value
                found.setdefault(name, []).append(kept)
        return found

    def _array(self, name: Any, values: Any, count: int, rows: Rows) -> Array:
        if not isinstance(name, str):
            raise self.fault(f"returned an output whose name, {name!r}, is no string", 0, rows)
        if isinstance(values, Series) or (isinstance(values, list) and _any_series(values)):
            return self._series(name, values, count, rows)
        if np.ma.is_masked(values):
            values = values.astype(float).filled(np.nan)
        try:
            # A copy, since a model may hand back a buffer that it will use again.
            array = np.array(values)
        except ValueError:
            row = next(
                i for i, value in enumerate(values) if np.shape(value) != np.shape(values[0])
            )
            raise self.fault(f"changed the shape of {name!r}", row, rows) from None
        if array.dtype.kind not in "biuf":
            flat = array.reshape(-1)
            for row in (i for i, value in enumerate(flat) if not isinstance(value, int | float)):
                problem = f"returned a {type(flat[row]).__name__}, not a real number, for {name!r}"
                raise self.fault(problem, row if array.shape == (count,) else 0, rows)
            array = array.astype(float)
        if array.shape[:1] != (count,):
            problem = f"returned shape {array.shape} for {name!r}, not one row for each of {count}"
            advice = f"Reduce along axis=1 and return several outputs in a dict. {_SCALAR_HINT}"
            raise self.fault(f"{problem} replications, starting", 0, rows, advice)
        return array

    def _series(self, name: str, values: Series | list[Any], count: int, rows: Rows) -> Array:
        if isinstance(values, Series):
            whole = values.values.shape[:-1] == (count,)
            values = list(map(values._row, range(count))) if whole else [None]
        for row, each in enumerate(values):
            if not isinstance(each, Series) or each.values.ndim != 1:
                problem = f"did not return {name!r} as one series for each replication, starting"
                raise self.fault(problem, row, rows)
        return boxed(values)

    def _locate(self, error: Exception, count: int, rows: Rows) -> ModelError:
        """Halve the chunk until one replication is left that fails."""
        arguments = [rows.redraw(ref) for ref in self.reads]

        def fails(values: Sequence[Any]) -> bool:
            try:
                self._call(values)
            except Exception:
                return True
            return False

        start, stop = 0, count
        while stop - start > 1:
            middle = (start + stop) // 2
            first_half = fails([values[start:middle].copy() for values in arguments])
            start, stop = (start, middle) if first_half else (middle, stop)
        advice = "" if fails([_one(values, start) for values in arguments]) else _SCALAR_HINT
        if fails([values[start:stop].copy() for values in arguments]):
            return self.fault(f"raised {error!r}", start, rows, advice)
        return ModelError(
            f"The function {self.describe()} raised {error!r} when given {count} replications at "
            f"once, though not when given one. {_SCALAR_HINT}",
            rows.seed,
        )

    def fault(self, problem: str, row: int, rows: Rows, advice: str = "") -> ModelError:
        """The error for one row, able to replay it."""
        arguments = [rows.redraw(ref)[row : row + 1].copy() for ref in self.reads]
        replication = int(rows.numbers()[row])
        return ModelError(
            f"The function {self.describe()} {problem} in {rows.kind}replication "
            f"{replication} of seed {rows.seed}. {advice}{' ' * bool(advice)}"
            "The error's .inputs holds that replication, and .replay() runs it again.",
            rows.seed,
            replication,
            {p.name: _one(a, 0) for p, a in zip(self.parameters, arguments, strict=True)},
            partial(self._replay, arguments),
        )

    def _replay(self, arguments: Sequence[Array]) -> Any:
        return self._call([a.copy() if self.vectorized else _one(a, 0) for a in arguments])


def _one(values: Array, row: int) -> Any:
    value = values.item(row) if values.ndim == 1 else values[row].copy()
    return value._restarted() if isinstance(value, Draws) else value


def _any_series(values: list[Any]) -> bool:
    return any(issubclass(kind, Series) for kind in set(map(type, values)))


def _named(returned: Any) -> Mapping[Any, Any]:
    if isinstance(returned, float | np.ndarray):
        return {SINGLE: returned}
    found = as_columns(returned)
    return {SINGLE: returned} if found is None else found


def as_columns(table: Any) -> Mapping[Any, Any] | None:
    """The values by name of a mapping, a DataFrame, or a pandas Series labelled with names."""
    if isinstance(table, Mapping):
        return table
    if not hasattr(table, "to_numpy") or not hasattr(table, "index"):
        return None
    if not hasattr(table, "columns"):
        return dict(table) if len(table) and isinstance(table.index[0], str) else None
    if not table.columns.is_unique:
        raise DefinitionError("Two of the DataFrame's columns have the same name.")
    return {name: _plain(table[name]) for name in table.columns}


def _plain(column: Any) -> Array:
    """pandas' nullable numbers as floats, with NaN for what is missing."""
    nullable = column.dtype.kind in "biuf" and not isinstance(column.dtype, np.dtype)
    return column.to_numpy(dtype=float, na_value=np.nan) if nullable else column.to_numpy()
