"""A lesson's code, run as its page is built, so that every number on the page is a real one."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from attrs import frozen

from vrtkit.diagrams.diagram import Diagram
from vrtkit.diagrams.html import pictures
from vrtkit.taxonomy.errors import VRTWarning


@frozen
class Ran:
    """A block's `source`, and the values that it `printed`."""

    source: str
    printed: tuple[Any, ...]


class Notebook:
    """One page's variables. Its only callers are the course's own templates."""

    def __init__(self) -> None:
        self._printed: list[Any] = []
        self._names: dict[str, Any] = {"__name__": "lesson", "print": self._print}

    def _print(self, *values: Any) -> None:
        self._printed.append(values[0] if len(values) == 1 else " ".join(map(str, values)))

    def run(self, source: str) -> Ran:
        source = textwrap.dedent(str(source)).strip()
        self._printed.clear()
        with warnings.catch_warnings():
            # Results print their own warnings.
            warnings.simplefilter("ignore", VRTWarning)
            exec(source, self._names)
        return Ran(source, tuple(self._printed))

    def value(self, expression: str) -> Any:
        return eval(expression, self._names)

    def picture(self, call: str) -> pictures.Picture:
        """What a call of `vr.diagram`, or of a function in `vr.plots`, draws."""
        if call.startswith("vr.plots."):
            return pictures.of_plot(self.value(f"lambda ax: {call.removesuffix(')')}, ax=ax)"))
        drawn: Diagram = self.value(call)
        return pictures.of_diagram(drawn)


def selections(parts: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Every non-empty choice of parts: its ticks, such as "0110", and its composition as code."""
    for ticks in product("01", repeat=len(parts)):
        if chosen := [part for part, tick in zip(parts, ticks, strict=True) if tick == "1"]:
            yield "".join(ticks), " >> ".join(chosen)
