"""From the stack at a draw to the lines that say what the draw is for.

The user's innermost line comes first. A function that returns a value may be a helper with many
purposes, so its caller counts too, and so on. A function that returns nothing, or a generator,
serves one purpose however it is reached, as an event's handler does. Inside a library, the line
that draws counts, and if that is a helper's, the first in another of its modules.
"""

from __future__ import annotations

import dis
import inspect
import linecache
import os
import random
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, Generic, TypeVar

from attrs import field, frozen

from vrtkit.experiments.basics.files import is_library

_MOST_CALLERS, _MOST_REMEMBERED = 4, 100_000
_OURS, _RANDOM = str(Path(__file__).parent), random.Random.seed.__code__.co_filename
_SUSPENDS = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
# A decorator's wrapper says nothing of the purpose, and may be there on the first call alone.
_PASSES_ON = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
_APART = ("importlib._bootstrap", "_frozen_importlib", "tempfile")
T = TypeVar("T")


@frozen(order=True)
class Site:
    """One call in the source. `span` tells it from others on its line."""

    file: str
    line: int
    span: tuple[int, ...]
    function: str
    text: str = field(eq=False, order=False)

    def __str__(self) -> str:
        return f"{self.file}:{self.function}:{self.line}"


@frozen(order=True, cache_hash=True)
class Chain:
    """The `user`'s sites and the `library`'s, innermost first.

    If the line that draws is in a method that returns a value, its object may be an `owner` with a
    purpose of its own, as a distribution is.
    """

    user: tuple[Site, ...]
    library: tuple[Site, ...]
    owner: str = field(eq=False, order=False, default="")  # the name of that method's `self`
    telling: tuple[Site, ...] = field(eq=False, order=False, default=())  # not a library's helper

    @cached_property
    def address(self) -> tuple[str, ...]:
        """What names its numbers if it is met late. The outermost line may be the scenario's."""
        return tuple(f"{s} {s.span}" for s in (*self.library, *(self.user[:-1] or self.user)))


def site_of(frame: FrameType) -> Site:
    code = frame.f_code
    positions = next(islice(code.co_positions(), frame.f_lasti // 2, None), ())
    line, span = frame.f_lineno or 0, [each or 0 for each in positions[1:]]
    inner = [part for part in code.co_qualname.split(".") if not part.startswith("<")]
    function = inner[-1] if inner else "<lambda>" if "lambda" in code.co_qualname else "<module>"
    linecache.checkcache(code.co_filename)
    text = linecache.getline(code.co_filename, line).partition("#")[0].strip()
    return Site(os.path.basename(code.co_filename), line, tuple(span), function, text)


def _is_generated(frame: FrameType) -> bool:
    """By a library, as a decorator's wrapper may be. Its file's name can differ by process."""
    home = frame.f_globals.get("__file__")
    return frame.f_code.co_filename.startswith("<") and isinstance(home, str) and is_library(home)


def is_ours(frame: FrameType) -> bool:
    """Whether the frame only passes a draw on."""
    return frame.f_code.co_filename == _RANDOM or frame.f_code.co_filename.startswith(_OURS)


@lru_cache(maxsize=4096)
def _returns_a_value(code: CodeType) -> bool:
    if code.co_flags & _SUSPENDS:
        return False
    return any(
        (now.opname == "RETURN_CONST" and now.argval is not None)
        or (now.opname == "RETURN_VALUE" and (before.opname, before.argval) != ("LOAD_CONST", None))
        for before, now in pairwise(dis.get_instructions(code))
    )


def stack(frame: FrameType | None, boundary: CodeType) -> list[FrameType]:
    """The frames from this one outwards, up to and with the one that called the program."""
    found = []
    while frame is not None:
        found.append(frame)
        frame = None if frame.f_code is boundary else frame.f_back
    return found


def chain_of(frames: Sequence[FrameType]) -> tuple[Chain, int]:
    """The chain, and how many of the frames it took to decide it."""
    user, library, owner, depth = list[Site](), list[FrameType](), "", 0
    for depth, frame in enumerate(frames, start=1):  # noqa: B007
        if is_ours(frame):
            continue
        code = frame.f_code
        if _is_generated(frame):
            continue
        if not user and not library and code.co_varnames[: code.co_argcount][:1] == ("self",):
            owner = "self" * _returns_a_value(code)
        if not is_library(code.co_filename):
            user += [] if (found := site_of(frame)) in user else [found]
            if len(user) > _MOST_CALLERS or not _returns_a_value(code):
                break
        elif user:
            break
        else:
            library.append(frame)
    helps = bool(library) and _returns_a_value(library[0].f_code)
    outside = [
        frame
        for frame in library
        if frame.f_code.co_filename != library[0].f_code.co_filename
        and frame.f_code.co_flags & _PASSES_ON != _PASSES_ON
    ]
    inner = tuple(map(site_of, library[:1] + outside[:helps]))
    if not user:  # the whole program is a library's, or is one of the generator's methods
        user = [site_of(library[-1]) if library else Site("program", 0, (), "<call>", "")]
    return Chain(tuple(user), inner, owner, inner[helps:]), depth


class Locator(Generic[T]):
    """What `resolve` makes of each chain, remembered by the frames that decided it."""

    def __init__(self, resolve: Callable[[Chain], T], boundary: CodeType) -> None:
        self._resolve, self.boundary = resolve, boundary
        self.tree: dict[Any, Any] = {}  # by a frame's code and instruction, and then its caller's
        self._codes: list[CodeType] = []  # kept, so that no other takes one's id

    def find(self, start: FrameType) -> T | None:
        """None for a draw that is no part of a replication: an import's, or a file's name."""
        node: Any = self.tree
        frame: Any = start
        while frame:
            node = node.get((id(frame.f_code), frame.f_lasti))
            if type(node) is not dict:
                return node or self._learn(start)
            frame = frame.f_back
        return self._learn(start)

    def _learn(self, start: FrameType) -> T | None:
        frames = stack(start, self.boundary)
        if any(f.f_globals.get("__name__") in _APART for f in frames):
            return None
        chain, depth = chain_of(frames)
        if len(self._codes) > _MOST_REMEMBERED:
            self.tree, self._codes = {}, []
        found, node = self._resolve(chain), self.tree
        self._codes += [frame.f_code for frame in frames[:depth]]
        *inner, last = [(id(frame.f_code), frame.f_lasti) for frame in frames[:depth]]
        for key in inner:
            node = node.setdefault(key, {})
        node.setdefault(last, found)
        return found
