"""Pickling the user's own code by value.

A worker may be unable to import the user's module, or may hold it as it was before an edit or an
assignment. cloudpickle would send a mere reference to anything in sys.modules.
"""

from __future__ import annotations

import io
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        name = value.__module__ if isinstance(value, FunctionType | type) else ""
        name = value.__name__ if isinstance(value, ModuleType) else name
        listed = name in cloudpickle.list_registry_pickle_by_value()
        if name in sys.modules and not listed and _is_users(name):
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self.registered.append(sys.modules[name])
        return super().reducer_override(value)


@cache
def _is_users(name: str) -> bool:
    file = Path(str(getattr(sys.modules[name], "__file__", ""))).resolve()
    if name.partition(".")[0] in ("__main__", "vrtkit") or file.suffix != ".py":
        return False
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return not any(file.is_relative_to(Path(home).resolve()) for home in homes)


def pack(value: Any) -> bytes:
    pickler = _Pickler(file := io.BytesIO())
    try:
        pickler.dump(value)
        return file.getvalue()
    except Exception:
        # A module may hold what cannot be pickled, and yet be there for the worker to import.
        _unregister(pickler)
        return bytes(cloudpickle.dumps(value))
    finally:
        _unregister(pickler)


def _unregister(pickler: _Pickler) -> None:
    while pickler.registered:
        cloudpickle.unregister_pickle_by_value(pickler.registered.pop())
