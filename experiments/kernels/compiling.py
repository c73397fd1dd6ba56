"""How every kernel is compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numba import config, njit

F = TypeVar("F", bound=Callable[..., Any])


def is_off() -> bool:
    """Whether NUMBA_DISABLE_JIT is set, as it is to debug one's own compiled code."""
    return bool(getattr(config, "DISABLE_JIT", False))


def _uncompiled(function: F) -> F:
    return np.errstate(all="ignore")(function)


def kernel(*liberties: str) -> Callable[[F], F]:
    """Without the GIL, cached on disk, and with just these fast-math liberties."""
    if is_off():
        return _uncompiled

    def compiled(function: F) -> F:
        options = {"nogil": True, "error_model": "numpy", "fastmath": set(liberties) or False}
        try:
            found: Any = njit(cache=True, **options)(function)
        except RuntimeError:
            # numba tries beside the source, then the user's cache folder. Both may be read-only.
            return njit(**options)(function)
        if hasattr(found, "_cache"):
            found._cache = _Forgiving(found._cache)
        return found

    return compiled


class _Forgiving:
    """numba's cache, in which a damaged file or a full disk only costs a compilation.

    The index is emptied after a failure. It is written before the code, so it could otherwise
    point to an older kernel's file.
    """

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def _attempt(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except Exception:
            with suppress(OSError):
                self._cache.flush()
            return None

    def load_overload(self, *arguments: Any) -> Any:
        return self._attempt(self._cache.load_overload, *arguments)

    def save_overload(self, *arguments: Any) -> None:
        self._attempt(self._cache.save_overload, *arguments)
