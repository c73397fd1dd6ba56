"""Finding the variable of a model that shows how near a path is to the event.

Any function of a path's past is a valid importance, so a poor choice costs only efficiency.
"""

from __future__ import annotations

import inspect
import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics.frozen import Array

_DEEPEST, _MOST_PARTS, _CLOSE, _LEAST_AGREEMENT = 2, 24, 0.01, 0.6
_LISTS = (list, tuple, deque, np.ndarray)
Way = tuple[Any, ...]  # a variable's name, and then the keys that lead from it to a number


def _part(value: Any, key: Any) -> Any:
    """A key of None asks for the length. No property is called, as that might change the model."""
    if key is None:
        return len(value)
    return value[key] if isinstance(value, (Mapping, *_LISTS)) else vars(value)[key]


def _keys(value: Any) -> Sequence[Any]:
    if isinstance(value, _LISTS) and np.ndim(value if isinstance(value, np.ndarray) else [0]):
        return [None, *[-1] * bool(len(value)), *range(min(len(value) - 1, 3))]
    if isinstance(value, dict):
        return [None, *(key for key in list(value)[:_MOST_PARTS] if isinstance(key, str | int))]
    if isinstance(value, set):
        return [None]
    plain = not isinstance(value, ModuleType | FunctionType | type) and hasattr(value, "__dict__")
    return list(vars(value))[:_MOST_PARTS] if plain else []


def _numbers(way: Way, value: Any) -> Iterator[tuple[Way, float]]:
    if isinstance(value, Real):
        yield way, float(value)
    elif len(way) <= _DEEPEST:
        for key in _keys(value):
            yield from _numbers((*way, key), _part(value, key))


@frozen
class Variable:
    """The importance that is this `sign` times the number at the end of a way."""

    sign: int
    way: Way
    falls: bool = field(default=False, eq=False)  # whether it was seen to

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.Signature([inspect.Parameter(self.way[0], inspect.Parameter.KEYWORD_ONLY)])

    def __call__(self, /, **variables: Any) -> float:
        value = variables[self.way[0]]
        try:
            for key in self.way[1:]:
                value = _part(value, key)
            return self.sign * float(value)
        except (LookupError, TypeError, ValueError):
            return -math.inf  # it is not there yet, or the name is another function's too

    def describe(self) -> str:
        name, *keys = self.way
        for key in keys:
            name = f"len({name})" if key is None else f"{name}[{key!r}]"
        return "−" * (self.sign < 0) + name


class Witness:
    """An importance that only takes note: of each number's extremes, and of whether it turns."""

    def __init__(self) -> None:
        self._paths: list[dict[Way, list[float]]] = [{}]
        self._turns: set[tuple[int, Way]] = set()

    def __call__(self, /, **variables: Any) -> float:
        path = self._paths[-1]
        for name, value in variables.items():
            for way, x in _numbers((name,), value) if not name.startswith("__") else ():
                ends = path.setdefault(way, [x, x])
                self._turns.update([(1, way)] * (x < ends[1]) + [(-1, way)] * (x > ends[0]))
                ends[:] = min(ends[0], x), max(ends[1], x)
        return -math.inf

    def begin(self, *, anew: bool = False) -> None:
        """The next call is from another path."""
        self._paths = [{}] if anew else [*self._paths, {}]

    def best(self, heights: Array) -> Variable | None:
        """The variable whose peak goes best with these heights of the paths, if any does.

        Of two that do alike, one that also falls is the better, as roulette can use that.
        """
        from scipy.stats import rankdata

        paths, target, found = self._paths[: len(heights)], rankdata(heights), []
        for way in dict.fromkeys(way for path in paths for way in path) if np.ptp(target) else ():
            ends = np.array([path.get(way, (math.inf, -math.inf)) for path in paths])
            for sign, peaks in ((1, ends[:, 1]), (-1, -ends[:, 0])):
                if np.ptp(ranks := rankdata(np.nan_to_num(peaks))):
                    agreement = float(np.corrcoef(ranks, target)[0, 1])
                    found.append((agreement + _CLOSE * ((sign, way) in self._turns), sign, way))
        agreement, sign, way = max(found, key=lambda each: each[0], default=(0, 0, ()))
        return (
            Variable(sign, way, (sign, way) in self._turns)
            if agreement > _LEAST_AGREEMENT
            else None
        )
