"""Pictures from DOT text, by Graphviz."""

from __future__ import annotations

import shutil
import subprocess
import sys
import warnings
from importlib.util import find_spec

from vrtkit.taxonomy.errors import VRTError, VRTWarning

# Graphviz would put half an inch of paper round a PDF, and round no other format.
_SETTINGS = {"png": "dpi=144", "pdf": "margin=0"}
_BUNDLED = (
    "import sys, pygraphviz; graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode()); "
    "layout = graph.graph_attr.get('layout') or 'dot'; "
    "sys.stdout.buffer.write(graph.draw(format=sys.argv[1], prog=layout))"
)


def render(source: str, format: str) -> bytes:
    """Graphviz runs in a process of its own, since its libraries write straight to stderr.

    The Fontconfig in pygraphviz's wheel complains there of any newer system's settings. That is
    dropped, and whatever else is said becomes a warning.
    """
    if find_spec("pygraphviz"):
        command = [sys.executable, "-P", "-c", _BUNDLED, format]
    elif dot := shutil.which("dot"):
        command = [dot, f"-T{format}"]
    else:
        raise VRTError(
            "This picture needs pygraphviz, which has no wheel for this platform, or Graphviz "
            "itself. Install either, or save the diagram as .dot."
        )
    if format in _SETTINGS:
        source = source.replace("{", f"{{ {_SETTINGS[format]} ", 1)
    done = subprocess.run(command, input=source.encode(), capture_output=True, check=False)
    lines = done.stderr.decode(errors="replace").splitlines()
    said = " ".join(line for line in lines if line and not line.startswith("Fontconfig warning"))
    if done.returncode or not done.stdout:
        raise VRTError(f"Graphviz could not draw the diagram. {said}")
    if said:
        warnings.warn(f"Graphviz: {said}", VRTWarning, stacklevel=4)
    return done.stdout
