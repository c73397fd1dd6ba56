"""Calling a user's function, and saying exactly where it failed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from attrs import Factory, frozen

from vrtkit.experiments.basics import arrays
from vrtkit.experiments.basics.frozen import Array, FrozenMap, boxed
from vrtkit.experiments.basics.parameters import Column, passed
from vrtkit.experiments.basics.tabular import as_columns
from vrtkit.experiments.declared.series import Series, row_of, with_values
from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.sampling.failures import CRASH, Crashed
from vrtkit.experiments.sampling.streams.cursors import Abandoned, Cursor, Exhausted
from vrtkit.experiments.sampling.streams.draws import Draws
from vrtkit.taxonomy.errors import DefinitionError, ModelError, Refusal

SINGLE = "y"  # the name of an output that comes without one
KEEP_SHAPE = "An array must keep its shape; a vr.Tally may be of any length."
_SCALAR_HINT = "If it is written for one replication at a time, pass vectorized=False."


@frozen(eq=False)
class Call:
    """A function on the replications with these `numbers`. `redraw` gives its arguments again.

    `watch` is told each replication's number before it is run alone. Given a `failed` to fill with
    each row's problem, the call goes on past rows that raise. Those get another row's values, or if
    there is none, those that are `spare`. It fills `unusable` with the error for any output that
    was returned, but must not be read.
    """

    function: Function
    seed: int
    numbers: Callable[[], Array]
    redraw: Callable[[Ref], Array]
    kind: str = ""  # the word for a replication that is not the run's own
    watch: Callable[[int], None] | None = None
    failed: dict[int, str] | None = None
    spare: Mapping[str, Array] = FrozenMap({SINGLE: np.array([np.nan])})
    unusable: dict[str, ModelError] = Factory(dict)

    def evaluate(self, arguments: Sequence[Array], count: int) -> dict[str, Array]:
        """The outputs of `count` replications. The function may write into `arguments`."""
        if self.function.vectorized:
            found = self._together(arguments, count)
        else:
            with (self.function.scope or nullcontext)():
                returned = self._one_by_one(arguments, count)
            found = self._arrays(returned, count - len(self.failed or ()))
        if not self.failed:
            return found
        good = np.ones(count, dtype=bool)
        good[list(self.failed)] = False
        rows = np.maximum(np.cumsum(good) - 1, 0)
        return {name: values[rows] for name, values in (found or self.spare).items()}

    def _arrays(self, returned: Mapping[Any, Any], count: int) -> dict[str, Array]:
        return {name: self._array(name, values, count) for name, values in returned.items()}

    def _together(self, arguments: Sequence[Array], count: int) -> dict[str, Array]:
        try:
            returned = _named(self._call(arguments))
        except Refusal as refusal:
            raise DefinitionError(str(refusal)) from None
        except Exception as error:
            if self.failed is None:
                raise self._locate(error, count) from error
            parts = list(
                self._survivors(list(map(self.redraw, self.function.reads)), 0, count, error)
            )
            if not self.failed:
                raise self._locate(error, count) from error
            return {
                name: np.concatenate([part[name] for part in parts]) for name in (parts or [{}])[0]
            }
        return self._arrays(_echoed(returned, arguments, count), count)

    def _survivors(
        self, arguments: Sequence[Array], start: int, stop: int, error: Exception
    ) -> Iterator[dict[str, Array]]:
        """Halve the rows that raised this error, until those that fail are alone."""
        if stop - start == 1 and self.failed is not None:
            self.failed[start] = f"{self.function.describe()} raised {error!r}"
            return
        for low, high in pairwise((start, (start + stop) // 2, stop)):
            some = [values[low:high].copy() for values in arguments]
            try:
                returned = _named(self._call(some))
            except Exception as again:
                yield from self._survivors(arguments, low, high, again)
            else:
                yield self._arrays(_echoed(returned, some, high - low), high - low)

    def _call(self, values: Sequence[Any]) -> Any:
        if not self.function.elementwise:
            return self._apply(values)
        first = next(value for value in values if isinstance(value, Series))
        found = self._apply([v.values.copy() if isinstance(v, Series) else v for v in values])
        if np.shape(found) != first.values.shape:
            raise DefinitionError("A function of a series must give a value for each observation.")
        return with_values(first, np.array(found, dtype=float))

    def _apply(self, values: Sequence[Any]) -> Any:
        pairs = list(zip(self.function.parameters, map(passed, values), strict=True))
        ordered = [value for parameter, value in pairs if parameter.positional]
        return self.function.function(
            *ordered, **{p.name: value for p, value in pairs if not p.positional}
        )

    def _one_by_one(self, arguments: Sequence[Array], count: int) -> dict[str, Any]:
        columns = [a.tolist() if a.ndim == 1 else np.ascontiguousarray(a) for a in arguments]
        streams = [column for column in columns if isinstance(column[0], Cursor)]
        if self.function.scope is None:
            columns = [list(map(Draws, c)) if isinstance(c[0], Cursor) else c for c in columns]
        found: dict[str, list[Any]] = {}
        numbers = self.numbers().tolist() if self.watch else []
        for row in range(count):
            try:
                if self.watch:
                    self.watch(numbers[row])
                returned = _named(self._call([column[row] for column in columns]))
                for cursors in streams:
                    cursors[row].confirm()
            except Abandoned:
                returned = {name: values[0] for name, values in self.spare.items()}
            except Exception as error:
                self._failing(row, error)
                continue
            if self.failed is not None and self._is_nothing(returned):
                self.failed[row] = f"{self.function.describe()} returned {returned[SINGLE]}"
                continue
            if found and returned.keys() != found.keys():
                problem = f"returned the outputs {list(returned)} instead of {list(found)}"
                raise self.fault(problem, row)
            for name, value in returned.items():
                kept = value.copy() if isinstance(value, np.ndarray | list) else value
                blank = value is None and len(returned) > 1
                found.setdefault(name, []).append(np.nan if blank else kept)
        return found

    def _is_nothing(self, returned: Mapping[Any, Any]) -> bool:
        """Whether it is None, or a lone NaN in the place of an array or of several outputs."""
        lone = returned.get(SINGLE, 0) if len(returned) == 1 else 0
        usual = self.spare.keys() == {SINGLE} and np.isscalar(self.spare[SINGLE][0])
        return lone is None or (isinstance(lone, float) and lone != lone and not usual)

    def _failing(self, row: int, error: Exception) -> None:
        problem, advice = f"raised {error!r}", ""
        if isinstance(error, Exhausted):
            problem, advice = "was stopped", str(error)
        if isinstance(error, Crashed):
            problem, advice = CRASH, "A replay will end the process that runs it."
        if self.failed is None:
            raise self.fault(problem, row, advice) from (None if advice else error)
        self.failed[row] = f"{self.function.describe()} {problem}"

    def _array(self, name: Any, values: Any, count: int) -> Array:
        if not isinstance(name, str):
            raise self.fault(f"returned an output whose name, {name!r}, is no string", 0)
        if isinstance(values, Series) or (isinstance(values, list) and _any_series(values)):
            return self._series(name, values, count)
        if np.ma.is_masked(values) or hasattr(values, "to_numpy"):
            values = arrays.plain(values)
        elif isinstance(values, list) and not isinstance(values[0] if values else 0, float | int):
            self._check_indexes(name, values)
            values = [arrays.plain(row) if np.ma.is_masked(row) else row for row in values]
        try:
            # A copy, since a model may hand back a buffer that it will use again.
            array = np.array(values)
        except ValueError:
            row = next(
                i for i, value in enumerate(values) if np.shape(value) != np.shape(values[0])
            )
            raise self.fault(f"changed the shape of {name!r}", row, KEEP_SHAPE) from None
        if request := arrays.unit_request(array):
            raise self.fault(f"returned {name!r}", 0, f"It {request}.")
        if array.dtype.kind not in "biuf":
            flat = array.reshape(-1)
            for row in (i for i, value in enumerate(flat) if not isinstance(value, int | float)):
                problem = f"returned a {type(flat[row]).__name__}, not a real number, for {name!r}"
                raise self.fault(problem, row if array.shape == (count,) else 0)
            array = array.astype(float)
        if array.shape[:1] != (count,):
            problem = f"returned shape {array.shape} for {name!r}, not one row for each of {count}"
            advice = f"Reduce along axis=1 and return several outputs in a dict. {_SCALAR_HINT}"
            raise self.fault(f"{problem} replications, starting", 0, advice)
        return array

    def _check_indexes(self, name: str, rows: list[Any]) -> None:
        """pandas' Series are read by position, so their labels must not move."""
        if (first := arrays.index_of(rows[0])) is None:
            return
        for row, each in enumerate(rows):
            if not first.equals(arrays.index_of(each)):
                problem = f"changed the index of {name!r}"
                self.unusable[name] = self.fault(problem, row, "Reindex it in one order.")
                return

    def _series(self, name: str, values: Series | list[Any], count: int) -> Array:
        if isinstance(values, Series):
            whole = values.values.shape[:-1] == (count,)
            values = [row_of(values, row) for row in range(count)] if whole else [None]
        for row, each in enumerate(values):
            if not isinstance(each, Series) or each.values.ndim != 1:
                problem = f"did not return {name!r} as one series for each replication, starting"
                raise self.fault(problem, row)
        return boxed(values)

    def _locate(self, error: Exception, count: int) -> ModelError:
        """Halve the chunk until one replication is left that fails."""
        arguments = [self.redraw(ref) for ref in self.function.reads]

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
            return self.fault(f"raised {error!r}", start, advice)
        return ModelError(
            f"The function {self.function.describe()} raised {error!r} when given {count} "
            f"replications at once, though not when given one. {_SCALAR_HINT}",
            self.seed,
        )

    def fault(self, problem: str, row: int, advice: str = "") -> ModelError:
        """The error for one row, able to replay it."""
        arguments = [self.redraw(ref)[row : row + 1].copy() for ref in self.function.reads]
        replication = int(self.numbers()[row])
        return ModelError(
            f"The function {self.function.describe()} {problem} in {self.kind}replication "
            f"{replication} of seed {self.seed}. {advice}{' ' * bool(advice)}"
            "The error's .inputs holds that replication, and .replay() runs it again.",
            self.seed,
            replication,
            {p.name: _one(a, 0) for p, a in zip(self.function.parameters, arguments, strict=True)},
            partial(self._replay, arguments),
        )

    def _replay(self, arguments: Sequence[Array]) -> Any:
        if self.function.scope:
            with self.function.scope():
                return self._call([a[0].restarted() for a in arguments])
        return self._call([a.copy() if self.function.vectorized else _one(a, 0) for a in arguments])


def _one(values: Array, row: int) -> Any:
    value = values.item(row) if values.ndim == 1 else values[row].copy()
    return Draws(value.restarted()) if isinstance(value, Cursor) else value


def _echoed(
    returned: Mapping[Any, Any], arguments: Sequence[Array], count: int
) -> Mapping[Any, Any]:
    """One number may stand for all the rows if it is a fixed parameter, or made of those alone."""
    fixed = [x.item(0) for x in arguments if isinstance(x, Column)]
    if not fixed:
        return returned

    def is_fixed(value: Any) -> bool:
        return isinstance(value, Real | np.bool_) and (
            len(fixed) == len(arguments) or value in fixed
        )

    return {name: np.full(count, x) if is_fixed(x) else x for name, x in returned.items()}


def _any_series(values: list[Any]) -> bool:
    return any(issubclass(kind, Series) for kind in set(map(type, values)))


def _named(returned: Any) -> Mapping[Any, Any]:
    if isinstance(returned, float | np.ndarray):
        return {SINGLE: returned}
    found = as_columns(returned)
    return {SINGLE: returned} if found is None else found
