"""A diagram as a value, and the formats that it is saved in."""

from __future__ import annotations

import os
from pathlib import Path

from attrs import frozen

from vrtkit.diagrams import dot, engine, mermaid, svg, tikz
from vrtkit.diagrams.placement import Page, place
from vrtkit.experiments.basics import files, require
from vrtkit.taxonomy.composition import Subject, Technique
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.graph import decomposition

_WRITERS = {"svg": svg.source, "tex": tikz.document, "tikz": tikz.picture, "mmd": mermaid.source}
_BY_GRAPHVIZ = ("svg", "png", "pdf")


@frozen(repr=False)
class Diagram:
    """A drawing. `source` is its DOT text and `svg` its picture, which a notebook shows inline."""

    source: str
    _page: Page | None = None  # only a decomposition has one

    @property
    def svg(self) -> str:
        """The picture as SVG text."""
        return self._content("svg").decode()

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the diagram in the format that the suffix names.

        Pictures are .svg, .png and .pdf. Sources are .dot or .gv; .tikz, a TikZ picture to \\input;
        .tex, the same as a whole document; and .mmd, for Mermaid.
        """
        path = files.destination(path)
        format = path.suffix.lower().removeprefix(".")
        formats = dict.fromkeys([*_BY_GRAPHVIZ, "dot", "gv", *(_WRITERS if self._page else ())])
        if format not in formats:
            raise DefinitionError(
                f"{str(path)!r} names no format that this diagram has. "
                f"End it with one of .{', .'.join(formats)}."
            )
        files.replace(path, [self._content(format)])
        return path

    def _content(self, format: str) -> bytes:
        if self._page and format in _WRITERS:
            return _WRITERS[format](self._page).encode()
        if format in _BY_GRAPHVIZ:
            return engine.render(self.source, format)
        return self.source.encode()

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<Diagram: use .save(path), .svg or .source>"


def diagram(subject: Technique | Subject, *, style: str = "colour") -> Diagram:
    """Draw a technique, or the steps that made an experiment, in the paper's symbols.

    Rectangles define random variables, circles are classes of transformation, and trapezoids are
    prior knowledge, dashed if it is only suspected. `style` is "colour" or "monochrome".

    >>> import vrtkit as vr
    >>> diagram(vr.antithetic()).source.startswith("digraph")
    True
    """
    colour = require.choice(style, "style", ("colour", "monochrome")) == "colour"
    page = place(decomposition(subject), colour=colour)
    return Diagram(dot.source(page), page)
