"""Tables for terminals and notebooks, in which a user's text stays text."""

from __future__ import annotations

import html
import math
import textwrap
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from attrs import frozen

_LONGEST = 48


def literal(text: str) -> str:
    """The text with control characters, which a terminal or XML parser would act on, spelt out."""
    acts = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff"
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") or c in acts else c
        for c in text
    )


def shown(name: object) -> str:
    """A user's name as a label: literal, and cut short if it is long."""
    text = literal(str(name))
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def measured(value: float, stderr: float) -> str:
    """A value, to the second significant digit of its standard error."""
    if not value or not 0 < stderr < math.inf or not math.isfinite(value):
        return f"{value:.6g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2
    if abs(value) < 1e15 and digits < math.log10(abs(value)):
        return f"{value:.0f}"
    return f"{value:#.{min(max(digits, 2), 15)}g}".rstrip(".")


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:,.1f} s"


@frozen
class Table:
    """A title, a header and rows, and notes underneath. The first `left` columns are words.

    `code` comes last, on one line however long, so that it can be copied. Another table may go
    `below` the rows.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    left: int = 1
    code: str = ""
    below: Table | None = None

    def text(self) -> str:
        from rich.cells import cell_len

        lines = [[literal(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

        def padded(index: int, cell: str) -> str:
            space = " " * (widths[index] - cell_len(cell))
            return cell + space if index < self.left else space + cell

        body = ["  ".join(padded(*pair) for pair in enumerate(row)).rstrip() for row in lines]
        body.insert(1, "  ".join("-" * width for width in widths))
        notes = [
            textwrap.fill(literal(note), 100, subsequent_indent="  ", break_on_hyphens=False)
            for note in self.notes
        ]
        return "\n".join(
            [
                literal(self.title),
                *body * bool(self.header),
                *([self.below.text()] if self.below else []),
                *notes,
                *[literal(self.code)] * bool(self.code),
            ]
        )

    def html(self) -> str:
        def safe(text: str) -> str:
            return html.escape(literal(text))

        def row(cells: Sequence[str], tag: str) -> str:
            sides = ["left"] * self.left + ["right"] * (len(cells) - self.left)
            pairs = zip(sides, map(safe, cells), strict=True)
            inner = "".join(f'<{tag} style="text-align:{s}">{c}</{tag}>' for s, c in pairs)
            return f"<tr>{inner}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        notes = "".join(f"<p>{safe(note)}</p>" for note in self.notes)
        notes += f'<pre style="white-space:pre-wrap">{safe(self.code)}</pre>' * bool(self.code)
        below = self.below.html() if self.below else ""
        # The classes keep a notebook's MathJax from reading $ in a name as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{safe(self.title)}</p><table>'
            f"<thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"
            f"{below}{notes}</div>"
        )


class Tabled(ABC):
    """A value that shows as its table, in a terminal and in a notebook."""

    __slots__ = ()

    @abstractmethod
    def _table(self) -> Table: ...

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def finite(value: float) -> float | None:
    """The value, or None where JSON has no word for it."""
    return value if math.isfinite(value) else None


def function_name(function: Any) -> str:
    """What a user's function is called, which for a lambda is nothing."""
    inner = getattr(function, "func", function)
    name = str(getattr(inner, "__name__", type(inner).__name__))
    return "" if name == "<lambda>" else name
