"""Where each node of a decomposition goes, in points from the top left."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from vrtkit.taxonomy.kinds import LANES

if TYPE_CHECKING:
    import networkx as nx

FONT_SIZE = 11
_LINE, _CIRCLE, _GAP, _MARGIN, _TITLE = 13.5, 36, 26, 14, 76

Lines = Mapping[str, Sequence[str]]


@frozen
class Box:
    """A centre and a size."""

    x: float
    y: float
    width: float
    height: float


@frozen
class Page:
    """Each node, each step's caption, and each lane's band and title."""

    nodes: dict[str, Box]
    captions: dict[str, Box]
    lanes: dict[str, tuple[Box, Box]]


def _extent(lines: Sequence[str], size: float = FONT_SIZE) -> tuple[float, float]:
    """Room enough for the text in Helvetica, or in the wider fonts that stand in for it."""

    def em(c: str) -> float:
        if unicodedata.east_asian_width(c) in "WF" or c in "mwMW@%":
            return 1.0
        return 0.36 if c in " fijlrt.,:;'|()[]!/" else 0.64 if c.islower() or c.isdigit() else 0.8

    return size * max(sum(map(em, line)) for line in lines), len(lines) * _LINE * size / FONT_SIZE


def place(graph: nx.DiGraph[str], lines: Lines, captions: Lines) -> Page:
    """Lanes are aligned at their last definitions, so each feeds the next straight down."""
    page, top, bands = Page({}, {}, {}), 0.0, {}
    for lane in LANES:
        nodes, under = _lane(graph, lane, lines, captions)
        boxes = [*nodes.values(), *under.values()]
        high = min(box.y - box.height / 2 for box in boxes) - _MARGIN
        low = max(box.y + box.height / 2 for box in boxes) + _MARGIN
        for found, own in ((page.nodes, nodes), (page.captions, under)):
            found |= {node: evolve(box, y=box.y + top - high) for node, box in own.items()}
        bands[lane] = (top + (low - high) / 2, low - high, top - high)
        top += low - high + 8
    left = min(box.x - box.width / 2 for box in page.nodes.values()) - _TITLE - _MARGIN
    right = max(box.x + box.width / 2 for box in page.nodes.values()) + _MARGIN
    for lane, (middle, height, axis) in bands.items():
        band = Box((left + right) / 2, middle, right - left, height)
        page.lanes[lane] = band, Box(left + _TITLE / 2 + 4, axis, _TITLE, _LINE)
    return page


def _lane(
    graph: nx.DiGraph[str], lane: str, lines: Lines, captions: Lines
) -> tuple[dict[str, Box], dict[str, Box]]:
    """One lane's nodes and captions, from its last definition at the origin leftwards."""
    kinds = {node: data["kind"] for node, data in graph.nodes.items() if data["lane"] == lane}
    chain = [node for node, kind in kinds.items() if kind != "knowledge"]
    nodes: dict[str, Box] = {}
    under: dict[str, Box] = {}
    tallest = max(_CIRCLE, *(_extent(lines[node])[1] + 12 for node in chain))
    # The left edges of what has been placed: on the axis, and in the row of knowledge above it.
    edge, above = None, 0.0
    for node in reversed(chain):
        width, height = _extent(lines[node])
        if kinds[node] == "definition":
            width, height = width + 16, height + 12
            nodes[node] = Box(0 if edge is None else edge - width / 2, 0, width, height)
            edge = nodes[node].x - width / 2
            continue
        facts = [source for source in graph.predecessors(node) if kinds[source] == "knowledge"]
        # A trapezoid's top is 0.58 of its base.
        sizes = [(w / 0.66 + 8, h + 10) for w, h in (_extent(lines[fact]) for fact in facts)]
        row = sum(width + 8 for width, _ in sizes)
        caption = _extent(captions[node], 9)
        room = max(_CIRCLE / 2 + _GAP, caption[0] / 2 + 6)
        x = min((edge or 0) - room, above - row / 2 - 6)
        nodes[node] = Box(x, 0, _CIRCLE, _CIRCLE)
        under[node] = Box(x, _CIRCLE / 2 + 3 + caption[1] / 2, *caption)
        edge, start = x - room, x - row / 2
        above = start if facts else above
        for fact, (width, height) in zip(facts, sizes, strict=True):
            nodes[fact] = Box(start + 4 + width / 2, -tallest / 2 - 18 - height / 2, width, height)
            start += width + 8
    return nodes, under
