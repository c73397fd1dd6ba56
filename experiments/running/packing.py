"""Pickling by value whatever a worker could not import."""

from __future__ import annotations

import io
import sys
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle trusts any module in sys.modules, though it may have been loaded from a path."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        name = (value.__module__ or "") if isinstance(value, FunctionType | type) else ""
        listed = name in cloudpickle.list_registry_pickle_by_value()
        if name in sys.modules and not listed and not _importable(name):
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self.registered.append(sys.modules[name])
        return super().reducer_override(value)


@cache
def _importable(name: str) -> bool:
    """Whether a fresh import would find this module. One that is no Python file is trusted."""
    if name == "__main__" or not str(getattr(sys.modules[name], "__file__", "")).endswith(".py"):
        return True
    places, parts = None, name.split(".")
    for depth in range(1, len(parts) + 1):
        specs = (each.find_spec(".".join(parts[:depth]), places) for each in sys.meta_path)
        spec = next(filter(None, specs), None)
        if spec is None:
            return False
        places = list(spec.submodule_search_locations or ())
    return True


def pack(value: Any) -> bytes:
    pickler = _Pickler(file := io.BytesIO())
    try:
        pickler.dump(value)
    finally:
        for module in pickler.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()
