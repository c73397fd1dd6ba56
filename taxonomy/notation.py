"""A line of mathematics, in which our markup and users' text never mix.

Only a template is parsed, and templates are ours. Whatever fills one is text, whatever it holds.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from attrs import evolve, frozen

_TOKEN = re.compile(r"\{\}|[_^]\{|.", re.DOTALL)
_LEVELS = {"_": -1, "^": 1}


@frozen
class Run:
    """Text in one style. `level` is −1 in a subscript and 1 in a superscript."""

    text: str
    maths: bool = False
    level: int = 0
    bar: bool = False


@frozen
class Notation:
    """A line, as runs. `str` spells it in plain text."""

    runs: tuple[Run, ...] = ()

    @classmethod
    def of(cls, runs: Iterable[Run]) -> Notation:
        styles = groupby((run for run in runs if run.text), lambda r: (r.maths, r.level, r.bar))
        return cls(tuple(Run("".join(run.text for run in own), *style) for style, own in styles))

    def __add__(self, other: Notation | str) -> Notation:
        return joined([self, other], "")

    def barred(self) -> Notation:
        """The sample mean of this."""
        return Notation(tuple(evolve(run, bar=True) for run in self.runs))

    def __str__(self) -> str:
        return "".join(self._spelt())

    def _spelt(self) -> Iterator[str]:
        for bar, runs in groupby(self.runs, lambda run: run.bar):
            yield "mean(" * bar
            for level, own in groupby(runs, lambda run: run.level):
                text = "".join(run.text for run in own)
                script = text if text.isalnum() else f"({text})"
                yield ("_" if level < 0 else "^") + script if level else text
            yield ")" * bar


def notation(value: object) -> Notation:
    """The value itself if it is notation, or else its text, taken literally."""
    return value if isinstance(value, Notation) else Notation.of([Run(str(value))])


def formula(template: str, *values: object) -> Notation:
    """Notation from a template: $ encloses mathematics, _ and ^ make scripts, {} takes a value.

    A line is broken only at a space outside the mathematics.

    >>> print(formula("{}$_i = F^{−1}(U_i)$", "a_b"))
    a_b_i = F^(−1)(U_i)
    """
    runs, waiting = list[Run](), iter(values)
    maths, level, grouped = False, 0, False
    for token in _TOKEN.findall(template):
        if token == "$":
            maths = not maths
        elif maths and token[0] in _LEVELS:
            level, grouped = _LEVELS[token[0]], len(token) > 1
        elif grouped and token == "}":
            level, grouped = 0, False
        else:
            found = notation(next(waiting)).runs if token == "{}" else (Run(token, maths),)
            runs += [evolve(run, level=level) for run in found] if level else found
            level *= grouped
    return Notation.of(runs)


def joined(parts: Iterable[object], separator: str = ", ") -> Notation:
    runs = [run for part in parts for run in (Run(separator), *notation(part).runs)]
    return Notation.of(runs[1:])


def listed(parts: Iterable[object], most: int = 4) -> Notation:
    """A list, of which a long one gives only its start and its length."""
    found = list(parts)
    if len(found) <= most:
        return joined(found)
    return joined(found[:2]) + f" and {len(found) - 2:,} more"


def number(value: float) -> Notation:
    return Notation((Run(f"{value:.6g}".replace("-", "−")),))
