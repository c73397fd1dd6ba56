"""The graph of occupied cells, drawn: fewer classes on the left, and each arrow adds some."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vrtkit.diagrams.diagram import Diagram
from vrtkit.diagrams.dot import escaped
from vrtkit.diagrams.palette import COLOURS
from vrtkit.experiments.basics.text import shown

if TYPE_CHECKING:
    import networkx as nx


def draw(graph: nx.DiGraph[str]) -> Diagram:
    import graphviz

    font = {"fontname": "Helvetica", "fontsize": "11"}
    dot = graphviz.Digraph(
        "catalogue",
        graph_attr={"layout": "dot", "rankdir": "LR", "ranksep": "0.2", "pad": "0.15"},
        node_attr={"shape": "plain"} | font,
        edge_attr={"arrowsize": "0.7", "color": "#555555"} | font | {"fontsize": "10"},
    )
    for node, data in graph.nodes.items():
        dot.node(node, _box(data["classes"], data["techniques"]))
    for (low, high), data in graph.edges.items():
        dot.edge(low, high, label=f" + {' '.join(data['adds'])} ")
    return Diagram(str(dot.source))


def _box(classes: tuple[str, ...], techniques: tuple[str, ...]) -> str:
    head = "".join(f'<TD BGCOLOR="{COLOURS[kind]}"><B>{kind}</B></TD>' for kind in classes)
    names = (escaped(shown(name)) for name in techniques)
    body = f'<TD COLSPAN="{len(classes)}">{"<BR/>".join(names)}</TD>'
    look = 'BORDER="0" CELLBORDER="1" CELLSPACING="0" CELLPADDING="6"'
    return f"<<TABLE {look}><TR>{head}</TR><TR>{body}</TR></TABLE>>"
