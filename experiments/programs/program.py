"""A program as a function of its streams."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from types import BuiltinFunctionType
from typing import Any

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.text import function_name
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.programs import aliases
from vrtkit.experiments.programs.hooks import hooks
from vrtkit.experiments.programs.methods.sources import Source
from vrtkit.experiments.programs.patches import Shared, Undo, patch_class
from vrtkit.experiments.programs.replication import Replication, Route, current, running
from vrtkit.experiments.programs.sites import Chain, Locator
from vrtkit.experiments.sampling.streams.cursors import Cursor
from vrtkit.taxonomy.errors import DefinitionError

_MODULES = aliases.InModules()


def _install(undo: list[Undo]) -> None:
    for kind, members in hooks().items():
        patch_class(kind, members, undo)
    undo.append(_MODULES.release)
    aliases.install(_MODULES.slots(), undo)


_HOOKED = Shared(_install)


class Program:
    """`function` is one replication. It gets a cursor for each place, and then the spare one.

    `routes` has each chain's places, and `laws` each place's law and whether that is of scores.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        leave: tuple[str, ...],
        routes: Mapping[Chain, tuple[int, ...]] = FrozenMap(),
        laws: tuple[tuple[Family, bool], ...] = (),
    ) -> None:
        self._function, self._leave, self._routes, self._laws = function, leave, routes, laws
        self.__name__ = function_name(function) or "program"
        self._wants_rng = wants_rng(function)
        self._locator = Locator(self._route, Program.__call__.__code__)
        self._own = Shared(self._install)
        self._slots: list[aliases.Slot] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self._function, self._leave, self._routes, self._laws)

    def _route(self, chain: Chain) -> Route:
        return Route(chain, self._routes.get(chain, ()))

    def _install(self, undo: list[Undo]) -> None:
        if self._slots is None:
            self._slots = [
                (holder, key)
                for holder, key, value in aliases.reachable(self._function)
                if holder is not None and aliases.is_or_wraps_a_method(value)
            ]
        aliases.install(self._slots, undo)

    @contextmanager
    def scope(self) -> Iterator[None]:
        """The hooks are in place within this, which is cheaper to enter for a chunk than a row."""
        with _HOOKED(), self._own(), getattr(self._function, "capture_scope", nullcontext)():
            yield

    def _replication(self, cursors: Sequence[Cursor]) -> Replication:
        sources = [Source(cursor, *law) for cursor, law in zip(cursors, self._laws, strict=False)]
        return Replication(self._locator, sources, cursors[-1], self._leave)

    def __call__(self, *cursors: Cursor) -> Any:
        replication, options = self._replication(cursors), {}
        if self._wants_rng:
            with running(None):
                options["rng"] = np.random.default_rng(replication.entropy())
        before, current.replication = current.replication, replication
        try:
            return aliases.stand_in(self._function)(**options)
        finally:
            current.replication = before


def wants_rng(function: Any) -> bool:
    """Whether it takes a generator as `rng`. Any other parameter must have a default."""
    if aliases.stand_in(function) is not function or isinstance(function, BuiltinFunctionType):
        return False
    found = False
    for each in require.signature(function, "The program"):
        if each.name == "rng" and each.kind is not each.POSITIONAL_ONLY:
            found = each.default is each.empty or each.default is None
        elif each.default is each.empty and each.kind not in (
            each.VAR_KEYWORD,
            each.VAR_POSITIONAL,
        ):
            raise DefinitionError(
                f"The program's parameter {each.name!r} has no value. Give it one, as in "
                f"lambda: {function_name(function) or 'model'}({each.name}=...)."
            )
    return found
