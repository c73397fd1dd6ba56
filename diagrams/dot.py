"""A decomposition in Graphviz's DOT language.

Rectangles are definitions, circles are classes and trapezoids are prior knowledge, left to right in
three lanes. Graphviz cannot keep clusters aligned as lanes, so every node is placed here.
"""

from __future__ import annotations

import html
import textwrap
from typing import TYPE_CHECKING

from vrtkit.diagrams.placement import FONT_SIZE, Box, place
from vrtkit.experiments.text import literal

if TYPE_CHECKING:
    import networkx as nx

# Okabe and Ito's palette, which colour-blind readers can tell apart, lightened to carry black text.
COLOURS = {
    "DR": "#EAAE80",
    "DI": "#F3CF80",
    "EA": "#80CFB9",
    "SA": "#F7F1A0",
    "EI": "#AAD9F4",
    "AI": "#E5BCD3",
}
_BARE = {"shape": "plaintext", "style": ""}
_MOST_LINES, _WIDTH = 12, {"definition": 44, "knowledge": 24, "transformation": 14}


def source(graph: nx.DiGraph[str]) -> str:
    import graphviz

    lines = {
        node: _lines(data["label"], _WIDTH[data["kind"]]) for node, data in graph.nodes.items()
    }
    captions = {
        node: _lines(f"{data['order']}. {data['technique']}", _WIDTH["transformation"])
        for node, data in graph.nodes.items()
        if data["kind"] == "transformation"
    }
    page = place(graph, lines, captions)
    font = {"fontname": "Helvetica", "fontsize": str(FONT_SIZE)}
    dot = graphviz.Digraph(
        "decomposition",
        graph_attr={"layout": "neato", "inputscale": "72", "pad": "0.15", "labelloc": "t"}
        | {"label": _label(_lines(graph.name, 100)), "fontname": "Helvetica", "fontsize": "15"},
        node_attr={"fixedsize": "shape", "style": "filled", "fillcolor": "white"} | font,
        edge_attr={"arrowsize": "0.7"},
    )
    for name, (band, title) in page.lanes.items():
        dot.node(f"{name}_lane", "", **_at(band), shape="box", fillcolor="#F4F4F4", penwidth="0")
        dot.node(f"{name}_title", f"<<B>{name}</B>>", **_at(title), **_BARE)
    for node, data in graph.nodes.items():
        if data["kind"] == "transformation":
            look = {"shape": "circle", "fillcolor": COLOURS[data["label"]], "fontsize": "13"}
            caption = _label(captions[node])
            dot.node(f"{node}_caption", caption, **_at(page.captions[node]), **_BARE, fontsize="9")
        elif data["kind"] == "knowledge":
            look = {"shape": "trapezium", "style": "filled" if data["certain"] else "filled,dashed"}
        else:
            look = {"shape": "box"}
        dot.node(node, _label(lines[node]), **_at(page.nodes[node]), **look)
    for (tail, head), data in graph.edges.items():
        if data["role"] == "feeds":
            dot.edge(f"{tail}:s", f"{head}:n", color="#777777")
        else:
            dot.edge(tail, head)
    return str(dot.source)


def _at(box: Box) -> dict[str, str]:
    return {
        "pos": f"{box.x:.1f},{-box.y:.1f}!",
        "width": f"{box.width / 72:.3f}",
        "height": f"{box.height / 72:.3f}",
    }


def _lines(text: str, width: int) -> list[str]:
    lines = text.split("\n")
    if len(lines) > _MOST_LINES:
        half = _MOST_LINES // 2
        lines = [*lines[:half], f"… {len(lines) - 2 * half + 1} more …", *lines[1 - half :]]
    wrap = textwrap.TextWrapper(width, break_on_hyphens=False, max_lines=4, placeholder=" …").wrap
    return [part for line in lines for part in wrap(literal(line))] or [" "]


def _label(lines: list[str]) -> str:
    """An HTML-like label. Graphviz expands \\N and the like even there, unless \\ is doubled."""
    return "<" + "<BR/>".join(html.escape(line).replace("\\", "\\\\") for line in lines) + ">"
