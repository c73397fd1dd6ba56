"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def kernel(*liberties: str) -> Callable[[F], F]:
    """Without the GIL, cached on disk, and with just these fast-math liberties."""

    def compiled(function: F) -> F:
        options = {"nogil": True, "fastmath": set(liberties) or False}
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            # numba tries beside the source, then the user's cache folder. Both may be read-only.
            return njit(**options)(function)

    return compiled
