"""Diagrams and plots as data URIs. In an <img>, an SVG can neither run scripts nor clash on ids."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Callable
from typing import Any

from attrs import frozen

from vrtkit.diagrams.diagram import Diagram
from vrtkit.taxonomy.errors import VRTWarning

_PIXELS_PER_POINT = 4 / 3


@frozen
class Picture:
    """An image's `uri`, and its natural size in CSS pixels."""

    uri: str
    width: int
    height: int


def _picture(svg: str) -> Picture:
    box = re.findall(r'viewBox="([^"]+)"', svg)[0].split()
    width, height = (round(float(points) * _PIXELS_PER_POINT) for points in box[2:])
    encoded = base64.b64encode(svg.encode()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", width, height)


def of_diagram(diagram: Diagram) -> Picture:
    return _picture(diagram.svg)


def of_plot(plot: Callable[..., Any], *arguments: Any, **options: Any) -> Picture:
    """Draw on a figure that pyplot does not know, so no window opens and none is left behind."""
    import matplotlib
    from matplotlib.figure import Figure

    figure, svg = Figure(figsize=(6.4, 3.8), layout="constrained"), io.StringIO()
    # Text stays text, so the browser finds glyphs for names that Matplotlib's fonts lack.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.simplefilter("ignore", VRTWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot(*arguments, **options, ax=figure.subplots())
        figure.savefig(svg, format="svg", dpi=160, metadata={"Date": None})
    return _picture(svg.getvalue())
