"""A user's function, and the variables that it reads."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics.text import function_name


@frozen
class Ref:
    """An input (no stage), or an output of one stage of g."""

    name: str
    stage: int | None = None


@frozen
class Numbers(Ref):
    """The uniforms at some places. No step changes their law, so they take no weight."""

    places: tuple[tuple[str, int], ...] = ()


@frozen
class Parameter:
    name: str
    ref: Ref
    positional: bool = False


@frozen
class Function:
    """A user's function, with the variable that each parameter receives.

    One that reads a series is `elementwise`: it gets a replication's observations as an array, and
    returns as many. A captured program is called within its `scope`, and reads its streams itself.
    Of one that returns an array, a statistic reads one `element`: a shape, and a position in it.
    """

    function: Callable[..., Any] = field(hash=False)
    parameters: tuple[Parameter, ...]
    vectorized: bool
    elementwise: bool = False
    scope: Callable[[], AbstractContextManager[None]] | None = field(default=None, eq=False)
    element: tuple[tuple[int, ...], int] | None = None

    @property
    def name(self) -> str:
        return function_name(self.function) or "g"

    @property
    def reads(self) -> tuple[Ref, ...]:
        return tuple(parameter.ref for parameter in self.parameters)

    def describe(self) -> str:
        return f"{self.name}({'' if self.scope else ', '.join(ref.name for ref in self.reads)})"
