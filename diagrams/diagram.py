"""A diagram as a value: its DOT text, and pictures made from that."""

from __future__ import annotations

import os
from pathlib import Path

from attrs import frozen

from vrtkit.diagrams import dot
from vrtkit.experiments import files
from vrtkit.taxonomy.composition import Subject, Technique
from vrtkit.taxonomy.errors import DefinitionError, VRTError
from vrtkit.taxonomy.graph import decomposition

FORMATS = ("dot", "gv", "svg", "png", "pdf")
_DPI = 144


@frozen(repr=False)
class Diagram:
    """A drawn decomposition. `source` is its DOT text, and a notebook shows it inline."""

    source: str

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the diagram in the format that the suffix names: .svg, .png, .pdf or .dot."""
        path = files.destination(path)
        format = path.suffix.lower().removeprefix(".")
        if format not in FORMATS:
            raise DefinitionError(
                f"{str(path)!r} names no format. End it with .svg, .png, .pdf or .dot."
            )
        content = self.source.encode() if format in ("dot", "gv") else self._render(format)
        files.replace(path, [content])
        return path

    def _render(self, format: str) -> bytes:
        source = self.source.replace("{", f"{{ dpi={_DPI}", 1) if format == "png" else self.source
        try:
            import pygraphviz
        except ImportError:
            return _by_system(source, format)
        return bytes(pygraphviz.AGraph(string=source).draw(format=format, prog="neato"))

    @property
    def svg(self) -> str:
        """The picture as SVG text."""
        return self._render("svg").decode()

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<Diagram: use .save(path) or .source>"


def _by_system(source: str, format: str) -> bytes:
    import graphviz

    try:
        return bytes(graphviz.pipe("neato", format, source.encode()))
    except graphviz.ExecutableNotFound:
        raise VRTError(
            "Pictures need pygraphviz, which has no wheel for this platform, or Graphviz itself. "
            "Install either, or save the diagram as .dot."
        ) from None


def diagram(subject: Technique | Subject) -> Diagram:
    """Draw a technique, or the steps that made an experiment, in the paper's symbols.

    Rectangles define random variables, circles are classes of transformation, and trapezoids are
    prior knowledge, dashed if it is only suspected.

    >>> import vrtkit as vr
    >>> diagram(vr.antithetic()).source.startswith("digraph")
    True
    """
    return Diagram(dot.source(decomposition(subject)))
