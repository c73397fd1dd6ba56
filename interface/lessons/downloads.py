"""Files that a page offers, as links that hold their own content."""

from __future__ import annotations

import base64
import tempfile
from pathlib import Path

from vrtkit.diagrams.diagram import Diagram


def uri(content: str) -> str:
    return f"data:application/octet-stream;base64,{base64.b64encode(content.encode()).decode()}"


def exported(diagram: Diagram, suffix: str) -> str:
    """The text that `diagram.save` writes to a file with this suffix."""
    with tempfile.TemporaryDirectory() as folder:
        return diagram.save(Path(folder, f"figure.{suffix}")).read_text(encoding="utf-8")
