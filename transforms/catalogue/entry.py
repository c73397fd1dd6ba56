"""One technique's entry."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator
from typing import Any

from attrs import frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.kinds import TransformationClass
from vrtkit.transforms.catalogue.examples import Script, Supplied


@frozen(repr=False, kw_only=True)
class Entry:
    """A named technique. `name` is its function, if the library has one, and `aliases` are others.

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
    _example: Script | Supplied
    note: str = ""
    candidates: tuple[str, ...] = ()
    _function: bool = True

    @property
    def technique(self) -> Technique:
        return self._example.technique

    @property
    def classes(self) -> tuple[TransformationClass, ...]:
        return self.technique.classes

    @property
    def experiment(self) -> Experiment:
        return self._example.problem.experiment

    @property
    def exact(self) -> dict[str, float]:
        return dict(self._example.problem.exact)

    @property
    def code(self) -> str:
        return self._example.code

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
        prefix = "vr." if self.code and self._function else ""
        return f"{self.title} ({', '.join(self.classes)}): {prefix}{self.name}"

    def __repr__(self) -> str:
        lines = [
            textwrap.fill(text.literal(said), 100, initial_indent=f"{key:13}", **_HANGING)
            for key, said in self._paragraphs()
            if said
        ]
        return "\n".join([text.literal(self._heading), "", *lines])

    def _repr_html_(self) -> str:
        table = text.Table(
            self._heading, ["", ""], [row for row in self._paragraphs() if row[1]], left=2
        )
        return f"{table.html()}<pre>{html.escape(self.code)}</pre>"


_HANGING: dict[str, Any] = {"subsequent_indent": " " * 13, "break_on_hyphens": False}
