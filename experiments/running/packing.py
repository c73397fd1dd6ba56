"""Pickling the user's own code by value.

A worker may be unable to import the user's module, or may hold it as it was before an edit or an
assignment. cloudpickle would send a mere reference to anything in sys.modules.
"""

from __future__ import annotations

import hashlib
import io
import marshal
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
from attrs import frozen

from vrtkit.experiments.basics.files import is_library
from vrtkit.experiments.basics.notices import Notice
from vrtkit.taxonomy.errors import VRTError

_CACHED = type(cache(len))
_MODULE_FACTS = ("__package__", "__path__", "__file__")


@frozen(eq=False)
class Parcel:
    """A pickle, its digest, and what the user should know of how it was made."""

    data: bytes
    digest: bytes
    notices: tuple[Notice, ...]


def pack(value: Any) -> Parcel:
    pickler, notices = _Pickler(file := io.BytesIO()), []
    try:
        pickler.dump(value)
        data = file.getvalue()
    except Exception as first:
        # A module may hold what cannot be pickled, and yet be there for the worker to import.
        names = ", ".join(repr(name) for name in pickler.modules)
        pickler.unregister()
        try:
            _KeepingFiles(file := io.BytesIO()).dump(value)
            data = file.getvalue()
        except Exception as error:
            raise VRTError(
                f"The experiment cannot be sent to another process: {error}. Have the model open "
                "what it needs itself, or pass a ThreadPoolExecutor as executor=."
            ) from None
        text = (
            f"Your code in {names} cannot be sent to the workers as it is now ({first}), so they "
            "import it. They do not see what was assigned in it, or edited, after an import."
        )
        notices.append(Notice(text))
    finally:
        pickler.unregister()
    return Parcel(data, hashlib.sha256(data).digest(), tuple(notices))


class _Call:
    """Unpickles as the function's value, which is made once however often it is referred to."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._reduced = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced


class _KeepingFiles(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle drops the name of a function's file, by which a program's places are known."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


class _Pickler(_KeepingFiles):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: dict[str, _Call] = {}
        self._registered: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        name = value.__module__ if isinstance(value, FunctionType | type | _CACHED) else ""
        name = value.__name__ if isinstance(value, ModuleType) else name
        if name == "__main__" and isinstance(value, _CACHED):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if name not in sys.modules or not _is_users(name):
            return super().reducer_override(value)
        if name not in self.modules:
            self._adopt(sys.modules[name])
        if isinstance(value, _CACHED):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if value is sys.modules[name]:
            state = {key: each for key, each in vars(value).items() if key != "__builtins__"}
            return _same, (self.modules[name],), state, None, None, _fill
        return super().reducer_override(value)

    def _adopt(self, module: ModuleType) -> None:
        """cloudpickle would give a module and its functions two copies of their globals."""
        facts = {key: vars(module)[key] for key in _MODULE_FACTS if key in vars(module)}
        shell = self.modules[module.__name__] = _Call(_module, module.__name__, facts)
        self.globals_ref[id(vars(module))] = _Call(vars, shell)
        if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._registered.append(module)

    def unregister(self) -> None:
        while self._registered:
            cloudpickle.unregister_pickle_by_value(self._registered.pop())


def _module(name: str, facts: dict[str, Any]) -> ModuleType:
    _fill(module := ModuleType(name), facts)
    return module


def _fill(module: ModuleType, state: dict[str, Any]) -> None:
    vars(module).update(state)


def _same(module: ModuleType) -> ModuleType:
    return module


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


@cache
def _is_users(name: str) -> bool:
    file = Path(str(getattr(sys.modules[name], "__file__", ""))).resolve()
    if name.partition(".")[0] in ("__main__", "vrtkit") or file.suffix != ".py":
        return False
    return not is_library(str(file))
