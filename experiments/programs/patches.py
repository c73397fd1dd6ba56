"""Replacing things for as long as any thread needs that, and putting every one of them back."""

from __future__ import annotations

import ctypes
import gc
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

_LOCK = threading.RLock()
IMMUTABLE = 1 << 8  # Py_TPFLAGS_IMMUTABLETYPE
_ABSENT = object()
Undo = Callable[[], None]


class Shared:
    """A context that is set up by the first thread to enter, and undone by the last to leave.

    `install` appends what undoes each change before it makes it, so Ctrl-C leaves none behind.
    """

    def __init__(self, install: Callable[[list[Undo]], None]) -> None:
        self._install, self._users, self._undo = install, list[object](), list[Undo]()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        user = object()
        try:
            with _LOCK:
                self._users.append(user)
                if len(self._users) == 1:
                    self._install(self._undo)
            yield
        finally:
            try:
                self._leave(user)
            except KeyboardInterrupt:
                self._leave(user)
                raise

    def _leave(self, user: object) -> None:
        with _LOCK:
            self._users[:] = [each for each in self._users if each is not user]
            while self._undo and not self._users:
                self._undo[-1]()
                self._undo.pop()


def patch_class(kind: type, members: Mapping[str, Any], undo: list[Undo]) -> None:
    undo.append(partial(_set_members, kind, {n: vars(kind).get(n, _ABSENT) for n in members}))
    _set_members(kind, members)


def _set_members(kind: type, members: Mapping[str, Any]) -> None:
    if not kind.__flags__ & IMMUTABLE:
        for name, value in members.items():
            if value is not _ABSENT:
                setattr(kind, name, value)
            elif name in vars(kind):
                delattr(kind, name)
        return
    # A compiled type refuses setattr. Subclassing it would miss every generator that exists
    # already or that compiled code makes, so its dictionary is written, and CPython told of that.
    (own,) = gc.get_referents(vars(kind))
    replaced = [own[name] for name in members]  # kept alive until no cache refers to them
    own.update(members)
    _modified(kind)
    replaced.clear()


_modified = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("PyType_Modified", ctypes.pythonapi))


def patch(holder: Any, name: str, value: Any, undo: list[Undo]) -> None:
    if hasattr(holder, name):
        undo.append(partial(setattr, holder, name, getattr(holder, name)))
    else:
        undo.append(partial(vars(holder).pop, name, None))
    setattr(holder, name, value)
