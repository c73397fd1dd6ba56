"""A decomposition laid out as shapes and arrows, in points from the top left.

Graphviz cannot keep clusters aligned as lanes, so everything is placed here, once for all formats.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from vrtkit.diagrams import lettering
from vrtkit.diagrams.lettering import Line, extent
from vrtkit.diagrams.palette import BAND, COLOURS, GREY, INK
from vrtkit.taxonomy.kinds import LANES
from vrtkit.taxonomy.notation import notation

if TYPE_CHECKING:
    import networkx as nx

SLANT = 0.21  # each side of a trapezoid leans in by this share of its base, as Graphviz's does
WHITE = "#FFFFFF"
_CIRCLE, _GAP, _MARGIN, _TITLE, _WIDEST = 36, 22, 12, 84, 1000

Point = tuple[float, float]


@frozen
class Shape:
    """A band, box, circle, trapezium or bare text, with its centre and size."""

    name: str
    kind: str
    lane: str
    lines: tuple[Line, ...]
    width: float
    height: float
    x: float = 0
    y: float = 0
    fill: str = WHITE
    dashed: bool = False

    @property
    def corners(self) -> list[Point]:
        left, right = self.x - self.width / 2, self.x + self.width / 2
        top, bottom = self.y - self.height / 2, self.y + self.height / 2
        lean = SLANT * self.width if self.kind == "trapezium" else 0
        return [(left + lean, top), (right - lean, top), (right, bottom), (left, bottom)]


@frozen
class Arrow:
    """From the edge of one shape to the edge of another, through `points`."""

    tail: str
    head: str
    points: tuple[Point, ...]


@frozen
class Page:
    """`muted` is the colour of muted lines."""

    title: str
    shapes: tuple[Shape, ...]
    arrows: tuple[Arrow, ...]
    width: float
    height: float
    muted: str


@frozen
class _Step:
    circle: Shape
    caption: Shape
    facts: tuple[Shape, ...]
    result: Shape

    @property
    def reach(self) -> float:
        """From the circle's centre to the rectangles on either side."""
        return max(_CIRCLE / 2 + _GAP, self.caption.width / 2 + 6)

    @property
    def span(self) -> float:
        """The room that its knowledge takes, the same on both sides of the circle."""
        return len(self.facts) * max((fact.width + 8 for fact in self.facts), default=0)


def place(graph: nx.DiGraph[str], *, colour: bool) -> Page:
    lanes = {lane: _symbols(graph, lane, colour) for lane in LANES}
    column = max(crude.width for crude, _ in lanes.values())
    heading = lettering.wrapped(Line(notation(graph.name), 14, bold=True), 640)
    title = _text("heading", "", heading)
    shapes: list[Shape] = []
    arrows: list[Arrow] = []
    top, bands, labels = title.height + 14, {}, []
    for lane, (crude, steps) in lanes.items():
        crude = evolve(crude, width=column, x=_TITLE + _MARGIN + column / 2)
        own, joins, bottom = _lane(crude, steps, top + _MARGIN)
        label = _text(f"{lane}_title", lane, [Line(notation(lane), bold=True)])
        labels.append(evolve(label, x=_TITLE / 2 + 6, y=own[0].y))
        shapes, arrows, bands[lane] = shapes + own, arrows + joins, (top, bottom + _MARGIN)
        top = bottom + _MARGIN + 6
    for a, b in pairwise(labels):
        arrows.append(Arrow(a.name, b.name, ((a.x, a.y + a.height / 2), (b.x, b.y - b.height / 2))))
    width = max(title.width, *(shape.x + shape.width / 2 for shape in shapes)) + _MARGIN + 4
    fill = BAND if colour else WHITE
    grounds = [
        Shape(f"{lane}_lane", "band", lane, (), width - 4, low - high, width / 2, (high + low) / 2)
        for lane, (high, low) in bands.items()
    ]
    title = evolve(title, x=width / 2, y=title.height / 2 + 7)
    shapes = [*(evolve(band, fill=fill) for band in grounds), title, *labels, *shapes]
    return Page(graph.name, tuple(shapes), tuple(arrows), width, top - 4, GREY if colour else INK)


def _text(name: str, lane: str, lines: list[Line]) -> Shape:
    return Shape(name, "text", lane, tuple(lines), *extent(lines))


def _symbols(graph: nx.DiGraph[str], lane: str, colour: bool) -> tuple[Shape, list[_Step]]:
    """A lane's crude definition and its steps, measured but not yet placed."""
    own = [n for n, d in graph.nodes.items() if d["lane"] == lane and d["kind"] != "knowledge"]
    written = graph.graph["notation"]

    def box(node: str, before: str | None) -> Shape:
        lines = lettering.definition(written[node], written.get(before))
        width, height = extent(lines)
        return Shape(node, "box", lane, tuple(lines), width + 18, height + 12)

    def facts(step: str) -> Iterator[Shape]:
        for name, certain, lines in lettering.knowledge(graph, step):
            height, depth, width = extent(lines)[1] + 8, 4.0, 0.0
            for line in lines:
                # A line must fit where the trapezoid is narrowest for it: at its own top.
                width = max(width, (line.width + 10) / (1 - 2 * SLANT * (1 - depth / height)))
                depth += line.size * lettering.LEADING
            yield Shape(name, "trapezium", lane, tuple(lines), width, height, dashed=not certain)

    steps = []
    for before, step, after in zip(own[::2], own[1::2], own[2::2], strict=False):
        data = graph.nodes[step]
        label = Line(notation(data["label"]), 12, bold=True)
        fill = COLOURS[data["label"]] if colour else WHITE
        circle = Shape(step, "circle", lane, (label,), _CIRCLE, _CIRCLE, fill=fill)
        caption = lettering.caption(data["order"], data["technique"], data["part"])
        under = _text(f"{step}_caption", lane, caption)
        steps.append(_Step(circle, under, tuple(facts(step)), box(after, before)))
    return box(own[0], None), steps


def _rows(start: float, steps: list[_Step]) -> list[list[tuple[float, _Step]]]:
    """Each step with its circle's x, in as many rows as the page's width takes."""
    rows: list[list[tuple[float, _Step]]] = [[]]
    edge, above = start, float(_TITLE)
    for step in steps:
        x = max(edge + step.reach, above + step.span / 2)
        if rows[-1] and x + step.reach + step.result.width > _WIDEST:
            rows.append([])
            # The knowledge keeps clear of the arrow that comes down from the row before.
            x = _TITLE + _MARGIN + max(step.reach, step.span / 2) + 16
            above = _TITLE
        rows[-1].append((x, step))
        edge = x + step.reach + step.result.width
        above = x + step.span / 2 if step.facts else above
    return rows


def _lane(crude: Shape, steps: list[_Step], top: float) -> tuple[list[Shape], list[Arrow], float]:
    """The lane's shapes from the crude definition on, its arrows, and where it ends below."""
    shapes: list[Shape] = []
    arrows: list[Arrow] = []
    last, bottom = crude, top
    for row in _rows(crude.x + crude.width / 2, steps):
        boxes = [step.result for _, step in row] + ([] if shapes else [crude])
        half = max(box.height for box in boxes) / 2
        tallest = max((fact.height for _, step in row for fact in step.facts), default=0)
        shelf = max(half + 8, _CIRCLE / 2 + _GAP)
        y = top + (shelf + tallest if tallest else half)
        if not shapes:
            shapes.append(last := evolve(crude, y=y))
        for x, step in row:
            points = [(last.x + last.width / 2, y), (x - _CIRCLE / 2, y)]
            if last.y != y:
                turn, side = top - _MARGIN, _TITLE + _MARGIN
                start = (last.x, last.y + last.height / 2)
                points[:1] = [start, (last.x, turn), (side, turn), (side, y)]
            arrows.append(Arrow(last.name, step.circle.name, tuple(points)))
            last = evolve(step.result, x=x + step.reach + step.result.width / 2, y=y)
            ends = (x + _CIRCLE / 2, y), (x + step.reach, y)
            arrows.append(Arrow(step.circle.name, last.name, ends))
            under = evolve(step.caption, x=x, y=y + _CIRCLE / 2 + 2 + step.caption.height / 2)
            shapes += [evolve(step.circle, x=x, y=y), under, last]
            for fact, arrow in _above(step, x, y, shelf):
                shapes.append(fact)
                arrows.append(arrow)
        bottom = max(shape.y + shape.height / 2 for shape in shapes)
        top = bottom + 2 * _MARGIN
    return shapes, arrows, bottom


def _above(step: _Step, x: float, y: float, shelf: float) -> Iterator[tuple[Shape, Arrow]]:
    """A step's knowledge, standing side by side on a shelf above its circle."""
    if len(step.facts) == 1:
        places = [(x, x, x)]
    else:
        places = [
            (x + side * (4 + fact.width / 2), x + side * 16, x + side * 5)
            for side, fact in zip((-1, 1), step.facts, strict=False)
        ]
    for fact, (centre, foot, tip) in zip(step.facts, places, strict=True):
        ends = (foot, y - shelf), (tip, y - _CIRCLE / 2)
        placed = evolve(fact, x=centre, y=y - shelf - fact.height / 2)
        yield placed, Arrow(fact.name, step.circle.name, ends)
