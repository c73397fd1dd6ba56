"""A page as a Mermaid flowchart. Mermaid does its own layout, so long lanes do not wrap."""

from __future__ import annotations

import re

from vrtkit.diagrams.lettering import Line, slanted
from vrtkit.diagrams.palette import GREY, INK
from vrtkit.diagrams.placement import Page, Shape
from vrtkit.taxonomy.kinds import LANES

_BRACKETS = {"box": ("[", "]"), "circle": ("((", "))"), "trapezium": ("[/", "\\]")}


def source(page: Page) -> str:
    named = {shape.name: shape for shape in page.shapes}
    lines = ['%%{init: {"flowchart": {"wrappingWidth": 600}}}%%', "flowchart TB"]
    for lane in LANES:
        own = {n: s for n, s in named.items() if s.lane == lane and s.kind in _BRACKETS}
        lines += [f"  subgraph {lane}", "    direction LR"]
        lines += [f"    {_node(shape, named.get(f'{n}_caption'))}" for n, shape in own.items()]
        lines += [f"    {a.tail} --> {a.head}" for a in page.arrows if a.head in own]
        lines += ["  end", f"  style {lane} fill:{named[f'{lane}_lane'].fill},stroke:{GREY}"]
        for name, shape in own.items():
            dashes = ",stroke-dasharray:5 3" * shape.dashed
            lines.append(f"  style {name} fill:{shape.fill},stroke:{INK},color:{INK}{dashes}")
    return "\n".join([*lines, f"  {' --> '.join(LANES)}\n"])


def _node(shape: Shape, caption: Shape | None) -> str:
    opening, closing = _BRACKETS[shape.kind]
    text = "<br/>".join(map(_line, shape.lines + (caption.lines if caption else ())))
    return f'{shape.name}{opening}"{text or " "}"{closing}'


def _line(line: Line) -> str:
    parts = []
    for run in line.text.runs:
        for piece, italic in slanted(run):
            text = _escaped(piece)
            tags = {"i": italic, "b": line.bold, "sub": run.level < 0, "sup": run.level > 0}
            for tag in (tag for tag, wanted in tags.items() if wanted):
                text = f"<{tag}>{text}</{tag}>"
            # With no space after the colon, Mermaid sees a colour here and spoils a later entity.
            bar = f"<span style='text-decoration: overline'>{text}</span>"
            parts.append(bar if run.bar else text)
    return "".join(parts)


def _escaped(text: str) -> str:
    """Mermaid reads HTML, Markdown and TeX in a label, so punctuation becomes its entity codes."""
    text = re.sub(r"[!-+\--/:-<>-@\[-`{-~]", lambda found: f"#{ord(found[0])};", text)
    # It takes any line with "direction LR" in it for that statement, even within quotes.
    return text.replace("direction", "directio#110;")
