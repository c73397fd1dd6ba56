"""What each symbol of a diagram says, cut into lines that fit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from vrtkit.experiments.basics.text import literal
from vrtkit.taxonomy.notation import Notation, Run, notation

if TYPE_CHECKING:
    import networkx as nx

SIZE, SMALL, SCRIPT, LEADING = 11.0, 9.0, 0.75, 1.5
_DEFINITION, _KNOWLEDGE, _LONGEST_WORD = 290, 138, 36
_MOST_REPEATED, _MOST_LINES, _MOST_FACTS, _MOST_WRAPPED = 4, 9, 4, 6


@frozen
class Line:
    """One line on the page. A `muted` one is an aside, or is as it was before the step."""

    text: Notation
    size: float = SIZE
    muted: bool = False
    bold: bool = False

    @property
    def width(self) -> float:
        """Room enough in Helvetica, or in the wider fonts that stand in for it."""
        ems = (sum(map(_em, run.text)) * (SCRIPT if run.level else 1) for run in self.text.runs)
        return sum(ems) * self.size * (1.12 if self.bold else 1)


def _em(c: str) -> float:
    if unicodedata.east_asian_width(c) in "WF" or c in "mMW@%…":
        return 1.0
    if c in " fijlrtI.,:;'′|()[]!/·":
        return 0.35
    return 0.63 if (c.islower() and c != "w") or c.isdigit() else 0.72 if c.isupper() else 0.84


def extent(lines: Sequence[Line]) -> tuple[float, float]:
    return max(line.width for line in lines), sum(line.size * LEADING for line in lines)


def slanted(run: Run) -> Iterator[tuple[str, bool]]:
    """The run in pieces, and whether each is a variable, which is set in italics."""
    # Without a thin space, a prime runs into an italic f.
    text = run.text.replace("′", "\u2009′") if run.maths else run.text
    for italic, own in groupby(text, lambda c: run.maths and c.isalpha() and c != "Σ"):
        yield "".join(own), italic


def wrapped(line: Line, width: float) -> list[Line]:
    """Break the line at spaces outside its mathematics, and spell out control characters."""
    words: list[list[Run]] = [[]]
    for run in line.text.runs:
        text = literal(run.text)
        whole = run.maths or run.level or run.bar
        for index, word in enumerate([text] if whole else re.split("(?<= )(?=[^ ])", text)):
            if index or (words[-1] and _ends_word(words[-1][-1])):
                words.append([])
            if not run.maths and len(word) > _LONGEST_WORD:
                word = f"{word[: _LONGEST_WORD - 10]}…{word[-9:]}"
            words[-1].append(evolve(run, text=word))
    rows: list[list[Run]] = [[]]
    for each in words:
        if rows[-1] and evolve(line, text=Notation((*rows[-1], *each))).width > width:
            rows.append([])
        rows[-1] += each
    if len(rows) > _MOST_WRAPPED:
        rows[_MOST_WRAPPED - 1 :] = [[Run("…")]]
    for row in filter(None, rows):
        row[-1] = evolve(row[-1], text=row[-1].text.rstrip(" "))
    return [evolve(line, text=Notation.of(row)) for row in rows]


def _ends_word(run: Run) -> bool:
    return run.text.endswith(" ") and not (run.maths or run.level or run.bar)


def _aside(text: str) -> Line:
    return Line(notation(text), SMALL, muted=True)


def _fitted(lines: list[Line], most: int, width: float) -> list[Line]:
    if len(lines) > most:
        lines = [*lines[: most - 2], _aside(f"… {len(lines) - most + 1:,} more …"), lines[-1]]
    return [part for line in lines for part in _balanced(line, width)]


def _balanced(line: Line, width: float) -> list[Line]:
    """As few lines as the width takes, and as even as may be, so that no word is left alone."""
    rows = wrapped(line, width)
    narrower = wrapped(line, min(width, 1.25 * line.width / len(rows)))
    return narrower if len(narrower) == len(rows) < _MOST_WRAPPED else rows


def definition(now: Sequence[Notation], before: Sequence[Notation] | None) -> list[Line]:
    """A short definition is given whole, and a long one gives only what the step changed."""
    old = set(before or ())
    lines = [Line(text, muted=text in old) for text in now]
    changed = [line for line in lines if not line.muted]
    if len(lines) > _MOST_REPEATED and len(changed) < len(lines):
        lines = [*changed, _aside("the rest as before" if changed else "as before")]
    return _fitted(lines, _MOST_LINES, _DEFINITION)


def knowledge(graph: nx.DiGraph[str], step: str) -> Iterator[tuple[str, bool, list[Line]]]:
    """One trapezoid for all that a step suspects, and one for all that it knows."""
    for certain in (False, True):
        facts = [n for n in graph.predecessors(step) if graph.nodes[n].get("certain") is certain]
        lines = [Line(text, SIZE - 1) for fact in facts for text in graph.graph["notation"][fact]]
        if facts:
            heading = _aside("known" if certain else "suspected")
            yield facts[0], certain, [heading, *_fitted(lines, _MOST_FACTS, _KNOWLEDGE)]


def caption(order: int, technique: str, part: str) -> list[Line]:
    lines = wrapped(Line(notation(f"{order}. {technique}"), SMALL), 80)
    return [*lines, *wrapped(_aside(part), 80)] if part else lines
