"""A page as a TikZ picture that needs no package but tikz."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from vrtkit.diagrams.lettering import LEADING, Line
from vrtkit.diagrams.palette import INK
from vrtkit.diagrams.placement import WHITE, Page, Point, Shape
from vrtkit.taxonomy.notation import Run

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Upsilon Phi Psi Omega"
)
_SYMBOLS = {
    "−": "-",
    "′": r"{}^{\prime}",
    "Σ": r"\sum ",
    "…": r"\ldots ",
    "·": r"\cdot ",
    "×": r"\times ",
    "∈": r"\in ",
    "∝": r"\propto ",
    "√": r"\surd ",
    "∫": r"\int ",
    "∞": r"\infty ",
    "≤": r"\leq ",
    "≥": r"\geq ",
} | {
    letter: f"\\{name} "
    for letter, name in zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΥΦΨΩ",
        _GREEK.split(),
        strict=True,
    )
}
_MATHS = str.maketrans(_SYMBOLS | {"~": r"\sim ", "|": r"\vert "})
_TEXT = str.maketrans(
    {symbol: f"${name}$" for symbol, name in _SYMBOLS.items()}
    | {c: f"\\{c}" for c in "#%&_{}"}
    # These would form ligatures with what precedes them, as in -- and !`.
    | {c: f"\\kern0pt{{}}{c}" for c in "-'`"}
    | {
        "\\": r"\textbackslash{}",
        "$": r"$\$$",  # the text one needs a font that may exist only as a bitmap
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
    }
)


def document(page: Page) -> str:
    head = "\\documentclass[tikz,border=2pt]{standalone}\n\\begin{document}\n"
    return f"{head}{picture(page)}\\end{{document}}\n"


def picture(page: Page) -> str:
    colours = dict.fromkeys([page.muted, *(shape.fill for shape in page.shapes)])
    lines = [
        r"\begin{tikzpicture}[x=1pt, y=-1pt, >=latex, every node/.style={align=center}]",
        *(rf"\definecolor{{{_name(c)}}}{{HTML}}{{{c[1:]}}}" for c in colours),
        *(_outline(shape) for shape in page.shapes if shape.kind != "text"),
        *(rf"\draw[->] {_path(arrow.points)};" for arrow in page.arrows),
        *(_node(shape, page.muted) for shape in page.shapes if shape.lines),
    ]
    return "\n  ".join(lines) + "\n\\end{tikzpicture}\n"


def _name(colour: str) -> str:
    return f"vrt{colour[1:]}"


def _path(points: Iterable[Point]) -> str:
    return " -- ".join(f"({x:.1f}, {y:.1f})" for x, y in points)


def _outline(shape: Shape) -> str:
    pen = "draw, dashed" if shape.dashed else "draw"
    if shape.kind == "band":
        pen = "draw=gray, very thin" if shape.fill == WHITE else "draw=none"
    path = f"{_path(shape.corners)} -- cycle"
    if shape.kind == "circle":
        path = f"{_path([(shape.x, shape.y)])} circle[radius={shape.width / 2:g}pt]"
    return rf"\path[{pen}, fill={_name(shape.fill)}] {path};"


def _node(shape: Shape, muted: str) -> str:
    text = r" \\ ".join(_line(line, muted) for line in shape.lines)
    return rf"\node ({shape.name}) at {_path([(shape.x, shape.y)])} {{{text}}};"


def _line(line: Line, muted: str) -> str:
    # Computer Modern comes in 9, 10, 10.95, 12 and 14.4 points.
    size = {11.0: 10.95, 14.0: 14.4}.get(line.size, line.size)
    font = rf"\fontsize{{{size:g}}}{{{line.size * LEADING * 0.9:.1f}}}\selectfont\strut"
    font += r"\bfseries" * line.bold + rf"\color{{{_name(muted)}}}" * (line.muted and muted != INK)
    if not any(run.maths for run in line.text.runs):
        return f"{{{font} {''.join(run.text for run in line.text.runs).translate(_TEXT)}}}"
    return f"{{{font} ${_maths(line.text.runs)}$}}"


def _maths(runs: Iterable[Run]) -> str:
    text = ""
    for bar, marked in groupby(runs, lambda run: run.bar):
        part = ""
        for level, own in groupby(marked, lambda run: run.level):
            inner = "".join(_run(run) for run in own)
            part += f"{'_' if level < 0 else '^'}{{{inner}}}" if level else inner
        text += rf"\overline{{{part}}}" if bar else part
    # A script that follows a prime must not be a second superscript.
    return text.replace(r"{}^{\prime}^", r"{}^{\prime}{}^")


def _run(run: Run) -> str:
    if run.maths:
        return run.text.translate(_MATHS) if run.text.strip() else r"\,"
    size = r"\scriptsize " if run.level else ""
    return rf"\mbox{{{size}{run.text.translate(_TEXT)}}}"
