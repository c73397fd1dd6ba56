"""A page as SVG.

Graphviz's own SVG pins each piece of a formula where its font put it, so the pieces drift apart in
any other font. Here a line is one text element, and the viewer sets it.
"""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Iterator

from vrtkit.diagrams.lettering import LEADING, SCRIPT, Line, extent, slanted
from vrtkit.diagrams.palette import GREY, INK
from vrtkit.diagrams.placement import WHITE, Arrow, Page, Point, Shape
from vrtkit.experiments.basics.text import literal

_DROP = {-1: 0.24, 0: 0.0, 1: -0.38}  # the baseline of each level, in ems


def source(page: Page) -> str:
    width, height = math.ceil(page.width), math.ceil(page.height)
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="0 0 {width} {height}" role="img" text-anchor="middle" '
        "font-family=\"Helvetica, Arial, 'DejaVu Sans', sans-serif\">",
        f"<title>Decomposition of {html.escape(literal(page.title))}</title>",
        f'<rect width="{width}" height="{height}" fill="{WHITE}"/>',
        *(_outline(shape) for shape in page.shapes if shape.kind != "text"),
        *map(_arrow, page.arrows),
        *(text for shape in page.shapes if shape.lines for text in _texts(shape, page.muted)),
    ]
    return "\n".join([*lines, "</svg>\n"])


def _points(points: Iterable[Point]) -> str:
    return 'points="' + " ".join(f"{x:.1f},{y:.1f}" for x, y in points) + '"'


def _outline(shape: Shape) -> str:
    pen = f'stroke="{INK}"' + ' stroke-dasharray="5 3"' * shape.dashed
    if shape.kind == "band":
        pen = f'stroke="{GREY if shape.fill == WHITE else shape.fill}" stroke-width="0.5"'
    if shape.kind == "circle":
        where = f'cx="{shape.x:.1f}" cy="{shape.y:.1f}" r="{shape.width / 2:g}"'
        return f'<circle {where} fill="{shape.fill}" {pen}/>'
    return f'<polygon {_points(shape.corners)} fill="{shape.fill}" {pen}/>'


def _arrow(arrow: Arrow) -> str:
    before, tip = (complex(*point) for point in arrow.points[-2:])
    along = (tip - before) / abs(tip - before)
    neck = tip - 7 * along
    head = [(z.real, z.imag) for z in (tip, neck + 2.6j * along, neck - 2.6j * along)]
    shaft = _points([*arrow.points[:-1], (neck.real, neck.imag)])
    return f'<polyline {shaft} fill="none" stroke="{INK}"/><polygon {_points(head)} fill="{INK}"/>'


def _texts(shape: Shape, muted: str) -> Iterator[str]:
    top = shape.y - extent(shape.lines)[1] / 2
    for line in shape.lines:
        baseline = top + line.size * (LEADING / 2 + 0.34)
        top += line.size * LEADING
        look = f'font-size="{line.size:g}" fill="{muted if line.muted else INK}"'
        look += ' font-weight="bold"' * line.bold
        where = f'x="{shape.x:.1f}" y="{baseline:.1f}" xml:space="preserve"'
        yield f"<text {where} {look}>{''.join(_spans(line))}</text>"


def _spans(line: Line) -> Iterator[str]:
    level = 0
    for run in line.text.runs:
        for piece, italic in slanted(run):
            # Not every browser knows baseline-shift, so each change of level is a move.
            move, level = (_DROP[run.level] - _DROP[level]) * line.size, run.level
            look = f' dy="{move:.1f}"' * bool(move) + ' font-style="italic"' * italic
            look += f' font-size="{line.size * SCRIPT:g}"' * bool(level)
            look += ' text-decoration="overline"' * run.bar
            text = html.escape(piece, quote=False)
            yield f"<tspan{look}>{text}</tspan>" if look else text
