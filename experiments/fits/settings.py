"""What a step was given, so that one step's fit is not handed to another."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Iterable, Mapping
from numbers import Real
from types import FunctionType
from typing import Any

import attrs
import numpy as np

_DEEPEST = 5


def settings(step: object) -> dict[str, str]:
    """Its class, and a digest of each of its constructor's arguments that it has kept."""
    kind = type(step)
    held = {name: name for name in inspect.signature(kind).parameters}
    held |= {each.alias: each.name for each in attrs.fields(kind)} if attrs.has(kind) else {}
    if not all(hasattr(step, attribute) for attribute in held.values()):  # kept under other names
        held |= {name: name for name in getattr(step, "__dict__", ())}
    found = {name: _outline(getattr(step, at)) for name, at in held.items() if hasattr(step, at)}
    digests = {
        name: hashlib.sha256(ascii(x).encode()).hexdigest()[:16] for name, x in found.items()
    }
    return digests | {"class": kind.__name__}


def _outline(value: Any, depth: int = 0) -> Any:
    """Its numbers and names, to as many digits as another processor would agree on."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return value.shape, _outline(np.linspace(1, 2, value.size) @ value.ravel())
    if isinstance(value, Real | np.bool_):
        return f"{float(value):.9g}"
    if isinstance(value, str | None):
        return value and str(value)
    if isinstance(value, Mapping):
        parts: Iterable[Any] = value.items()
    elif isinstance(value, list | tuple):
        parts = value
    elif isinstance(value, FunctionType):
        numbers = {each for each in value.__code__.co_consts if isinstance(each, float)}
        closed = inspect.getclosurevars(value).nonlocals
        parts = value.__name__, sorted(numbers), value.__defaults__, closed
    elif hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen SciPy distribution
        parts = value.dist.name, value.args, value.kwds
    elif attrs.has(type(value)):
        parts = [x for n, x in attrs.asdict(value, recurse=False).items() if not n.startswith("_")]
    else:
        parts = [x for n, x in getattr(value, "__dict__", {}).items() if not n.startswith("_")]
    return [_outline(part, depth + 1) for part in parts] if depth < _DEEPEST else None
