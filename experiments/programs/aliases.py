"""Methods that were bound before the hooks came, as by `from random import random`.

They go round the class, so whatever holds one is given a stand-in for the length of a run.
"""

from __future__ import annotations

import builtins
import gc
import operator
import sys
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from random import Random
from types import BuiltinMethodType, CellType, FunctionType, MethodType, ModuleType
from typing import Any, Self

import numpy as np

from vrtkit.experiments.basics.files import is_library
from vrtkit.experiments.programs.hooks import hooks
from vrtkit.experiments.programs.patches import IMMUTABLE, Undo

_BOUND = (MethodType, BuiltinMethodType)
_GENERATORS = (Random, np.random.Generator, np.random.RandomState)
_MOST_VISITED, _LONGEST = 50_000, 1000
Slot = tuple[Any, Any]  # a holder, and a key or an attribute's name


class Alias(partial[Any]):
    """It is equal to the method, so numba still knows what a function that it compiles calls."""

    bound: Any

    def __new__(cls, bound: Any, hook: Callable[..., Any]) -> Self:
        alias = super().__new__(cls, hook, bound.__self__)
        alias.bound = bound
        return alias

    def __get__(self, instance: Any, owner: Any = None) -> Self:
        """It is bound already, where it is a class's attribute too."""
        return self

    def __eq__(self, other: object) -> bool:
        return self.bound == getattr(other, "bound", other)

    def __hash__(self) -> int:
        return hash(self.bound)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.bound, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.bound.__self__, self.bound.__name__)


# One for each method while it is in use, so that `is` still tells them apart.
_MADE: weakref.WeakValueDictionary[Any, Alias] = weakref.WeakValueDictionary()


def stand_in(value: Any) -> Any:
    """What takes the value's place, which is itself unless it is or wraps such a method."""
    kind = type(value)
    if kind in _BOUND and isinstance(owner := value.__self__, _GENERATORS):
        members = next(hooks()[each] for each in _GENERATORS if isinstance(owner, each))
        hook = members.get(getattr(value, "__name__", ""))
        if hook is None or _is_own(value, hook):
            return value
        return _MADE.setdefault(value, Alias(value, hook))
    if kind is partial and (inner := stand_in(value.func)) is not value.func:
        return partial(inner, *value.args, **value.keywords)
    if kind is staticmethod and (inner := stand_in(value.__func__)) is not value.__func__:
        return staticmethod(inner)
    if kind is tuple and len(value) <= _LONGEST:
        items = tuple(map(stand_in, value))
        return value if all(map(operator.is_, items, value)) else items
    return value


def _is_own(bound: Any, hook: Any) -> bool:
    """Whether it is a subclass's method, or a hook already."""
    function = getattr(bound, "__func__", hook.__wrapped__)
    return function is not hook.__wrapped__


def _get(holder: Any, key: Any) -> Any:
    with suppress(LookupError, AttributeError, ValueError):
        if isinstance(holder, dict | list | type):
            return (vars(holder) if isinstance(holder, type) else holder)[key]
        return getattr(holder, key)
    return None


def _swap(holder: Any, key: Any, old: Any, new: Any) -> None:
    if _get(holder, key) is old:
        (operator.setitem if isinstance(holder, dict | list) else setattr)(holder, key, new)


def install(slots: Iterable[Slot], undo: list[Undo]) -> None:
    for holder, key in slots:
        if (new := stand_in(old := _get(holder, key))) is not old:
            undo.append(partial(_swap, holder, key, new, old))
            _swap(holder, key, old, new)


class InModules:
    """The slots among all modules' globals. Each module is searched once."""

    def __init__(self) -> None:
        self._searched: set[str] = set()
        self._slots: list[Slot] = []
        self._count = 0

    def slots(self) -> list[Slot]:
        if len(sys.modules) == self._count:
            return self._slots
        self._count = len(sys.modules)
        for name in set(sys.modules.copy()) - self._searched:
            self._searched.add(name)
            if isinstance(module := sys.modules.get(name), ModuleType):
                # Not vars(), which would load a lazy module.
                names = object.__getattribute__(module, "__dict__")
                found = [key for key, value in list(names.items()) if _is_bound(value)]
                self._slots += [(names, key) for key in found]
        return self._slots

    def release(self) -> None:
        """Give a module that was imported during a run the methods that it asked for."""
        known = len(self._slots)
        for holder, key in self.slots()[known:]:
            if type(alias := holder.get(key)) is Alias:
                holder[key] = alias.bound


def is_or_wraps_a_method(value: Any) -> bool:
    """It may be another program's stand-in just now."""
    return type(value) is Alias or stand_in(value) is not value


def _is_bound(value: Any) -> bool:
    return type(value) in (Alias, *_BOUND) and is_or_wraps_a_method(value)


def reachable(function: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Each holder, key and value that the user's code can reach from here, nearest first."""
    waiting, seen = deque([function]), {id(function)}
    while waiting and len(seen) < _MOST_VISITED:
        for holder, key, value in _contents(waiting.popleft()):
            yield holder, key, value
            if id(value) not in seen and gc.is_tracked(value):
                seen.add(id(value))
                waiting.append(value)


def _contents(value: Any) -> list[tuple[Any, Any, Any]]:
    """What it holds. The holder is None where nothing can be put in."""
    kind = type(value)
    if kind is Alias:
        return []
    if issubclass(kind, dict):
        items: Any = list(islice(dict.items(value), _MOST_VISITED))
        return [(value, k, v) for k, v in items if v is not vars(builtins) and not _is_loader(k)]
    if issubclass(kind, list | tuple):
        items = enumerate(value[:_LONGEST])
        return [(value if isinstance(value, list) else None, i, item) for i, item in items]
    if kind is CellType:
        return [(value, "cell_contents", _get(value, "cell_contents"))]
    if kind is FunctionType:
        inner = [value.__closure__, value.__kwdefaults__]
        inner += [] if is_library(value.__code__.co_filename) else [value.__globals__]
        return [(value, "__defaults__", value.__defaults__), *((None, None, x) for x in inner)]
    if kind in (partial, MethodType, staticmethod, classmethod):
        return [(None, None, each) for each in gc.get_referents(value)]
    if issubclass(kind, type):
        module = sys.modules.get(str(vars(value).get("__module__")))
        if value.__flags__ & IMMUTABLE or (module and _is_librarys(module)):
            return []
        return [(value, k, v) for k, v in list(vars(value).items())] + [
            (None, None, value.__bases__)
        ]
    if issubclass(kind, ModuleType) and _is_librarys(value):
        return []
    with suppress(AttributeError, TypeError):
        return [(None, None, object.__getattribute__(value, "__dict__")), (None, None, kind)]
    return []


def _is_loader(key: Any) -> bool:
    """A module's loader holds none of its generators, and under pytest leads to every test."""
    return type(key) is str and key in ("__loader__", "__spec__")


def _is_librarys(module: Any) -> bool:
    names = object.__getattribute__(module, "__dict__")
    name, file = str(names.get("__name__")), names.get("__file__")
    if name.partition(".")[0] == "vrtkit":
        return True
    return is_library(file) if isinstance(file, str) else name != "__main__"
