"""A page in Graphviz's DOT language, with every node pinned in its place."""

from __future__ import annotations

import html
from itertools import pairwise

from vrtkit.diagrams.lettering import LEADING, SCRIPT, Line, slanted
from vrtkit.diagrams.palette import GREY, INK
from vrtkit.diagrams.placement import WHITE, Page, Point, Shape

_SHAPES = {"band": "box", "text": "plaintext"}


def source(page: Page) -> str:
    import graphviz

    dot = graphviz.Digraph(
        "decomposition",
        graph_attr={"layout": "neato", "inputscale": "72", "pad": "0.05"},
        node_attr={"fixedsize": "shape", "fontname": "Helvetica", "color": INK, "margin": "0"},
        edge_attr={"arrowsize": "0.7", "color": INK},
    )
    for shape in page.shapes:
        dot.node(shape.name, _label(shape, page.muted), **_look(shape))
    for arrow in page.arrows:
        bends = {f"{arrow.head}_bend{k}": point for k, point in enumerate(arrow.points[1:-1])}
        for name, point in bends.items():
            dot.node(name, "", shape="point", width="0", style="invis", pos=_at(point))
        for tail, head in pairwise([arrow.tail, *bends, arrow.head]):
            # An edge that is clipped at a bend leaves a gap in the corner.
            ends = {"arrowhead": "none", "headclip": "false"} if head in bends else {}
            dot.edge(tail, head, tailclip="false" if tail in bends else None, **ends)
    return str(dot.source)


def escaped(text: str) -> str:
    """Text for an HTML-like label, in which Graphviz still expands \\N and the like."""
    return html.escape(text).replace("\\", "\\\\")


def _at(point: Point) -> str:
    return f"{point[0]:.1f},{-point[1]:.1f}!"


def _look(shape: Shape) -> dict[str, str]:
    look = {
        "shape": _SHAPES.get(shape.kind, shape.kind),
        "pos": _at((shape.x, shape.y)),
        "width": f"{shape.width / 72:.3f}",
        "height": f"{shape.height / 72:.3f}",
    }
    if shape.kind != "text":
        look |= {"style": "filled,dashed" if shape.dashed else "filled", "fillcolor": shape.fill}
    if shape.kind == "band":
        look |= {"color": GREY if shape.fill == WHITE else shape.fill, "penwidth": "0.5"}
    return look


def _label(shape: Shape, muted: str) -> str:
    """An HTML-like label. A row for each line keeps the leading even, with or without scripts."""
    rows = "".join(
        f'<TR><TD HEIGHT="{int(line.size * LEADING)}">{_line(line, muted)}</TD></TR>'
        for line in shape.lines
    )
    return f'<<TABLE BORDER="0" CELLPADDING="0" CELLSPACING="0">{rows}</TABLE>>' if rows else ""


def _line(line: Line, muted: str) -> str:
    parts = []
    for run in line.text.runs:
        for piece, italic in slanted(run):
            text = escaped(piece)
            tags = {"I": italic, "B": line.bold, "O": run.bar}
            for tag, wanted in (tags | {"SUB": run.level < 0, "SUP": run.level > 0}).items():
                text = f"<{tag}>{text}</{tag}>" if wanted else text
            # Pango shrinks a script a little by itself.
            size = line.size * (SCRIPT + 0.15)
            parts.append(f'<FONT POINT-SIZE="{size:.1f}">{text}</FONT>' if run.level else text)
    colour = muted if line.muted else INK
    return f'<FONT POINT-SIZE="{line.size:g}" COLOR="{colour}">{"".join(parts) or " "}</FONT>'
