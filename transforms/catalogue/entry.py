"""One technique's entry. Its example is kept as text, so the code shown is the code that runs."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator
from functools import cache
from typing import Any

from attrs import frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.kinds import TransformationClass

_IMPORTS = {
    "np.": "import numpy as np",
    "stats.": "from scipy import stats",
    "vr.": "import vrtkit as vr",
}


def _names() -> dict[str, Any]:
    """What an example starts with. It is a user's script, so it imports the library as one does."""
    exec("\n".join(_IMPORTS.values()), names := dict[str, Any]())
    return names


@cache
def _evaluated(call: str) -> Technique:
    return eval(call, _names())


@cache
def _executed(setup: str) -> dict[str, Any]:
    exec(setup, names := _names())
    return names


@frozen(repr=False, kw_only=True)
class Entry:
    """A named technique. `name` is its function in `vrtkit`, and `aliases` its other names.

    `technique` and `experiment` are a small example, `exact` is that example's answer, and `code`
    is a script that runs it. If the name looked up is ambiguous, `note` says how, and `candidates`
    are the entries that it may mean.
    """

    name: str
    title: str
    aliases: tuple[str, ...]
    summary: str
    helps: str
    backfires: str
    _setup: str
    _call: str
    note: str = ""
    candidates: tuple[str, ...] = ()

    @property
    def technique(self) -> Technique:
        return _evaluated(self._call)

    @property
    def classes(self) -> tuple[TransformationClass, ...]:
        return self.technique.classes

    @property
    def experiment(self) -> Experiment:
        return _executed(self._setup)["crude"]

    @property
    def exact(self) -> dict[str, float]:
        return {name: float(value) for name, value in _executed(self._setup)["exact"].items()}

    @property
    def code(self) -> str:
        body = f"{self._setup}\ntechnique = {self._call}\n"
        imports = [line for prefix, line in _IMPORTS.items() if prefix in body]
        return "\n".join(imports) + f"\n\n{body}print(vr.step_through(crude, technique, seed=1))"

    def _paragraphs(self) -> Iterator[tuple[str, str]]:
        if self.note:
            yield "Note", f"{self.note} Candidates: {', '.join(self.candidates)}."
        yield "Idea", self.summary
        yield "Also called", ", ".join(self.aliases)
        for order, step in enumerate(self.technique.steps, start=1):
            yield f"Step {order}, {step.kind}", step.transformation.describe()
            for fact in step.knowledge:
                yield "  known" if fact.certain else "  suspected", fact.text
        yield "Helps", self.helps
        yield "Backfires", self.backfires

    @property
    def _heading(self) -> str:
        return f"{self.title} ({', '.join(self.classes)}): vr.{self.name}"

    def __repr__(self) -> str:
        lines = [
            textwrap.fill(text.literal(said), 100, initial_indent=f"{key:13}", **_HANGING)
            for key, said in self._paragraphs()
        ]
        return "\n".join([self._heading, "", *lines])

    def _repr_html_(self) -> str:
        table = text.Table(self._heading, ["", ""], list(self._paragraphs()), left=2)
        return f"{table.html()}<pre>{html.escape(self.code)}</pre>"


_HANGING: dict[str, Any] = {"subsequent_indent": " " * 13, "break_on_hyphens": False}
