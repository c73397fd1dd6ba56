"""A lesson's code, run as its page is built, so that every number on the page is a real one."""

from __future__ import annotations

import json
import re
import textwrap
import warnings
from typing import Any

from attrs import frozen

from vrtkit.taxonomy.errors import VRTWarning

_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


@frozen
class Ran:
    """A block's `source`, and the values that it `printed`."""

    source: str
    printed: tuple[Any, ...]


class Notebook:
    """One page's variables, and its cells so far. Its only callers are the course's own pages."""

    def __init__(self) -> None:
        self._printed: list[Any] = []
        self._names: dict[str, Any] = {"__name__": "lesson", "print": self._print}
        self._cells: list[tuple[str, str]] = []

    def _print(self, *values: Any) -> None:
        self._printed.append(values[0] if len(values) == 1 else " ".join(map(str, values)))

    def run(self, source: str) -> Ran:
        source = textwrap.dedent(str(source)).strip()
        self._printed.clear()
        with warnings.catch_warnings():
            # Results print their own warnings.
            warnings.simplefilter("ignore", VRTWarning)
            exec(source, self._names)
        # Jupyter shows a cell's last value as a table, where `print` would give plain text.
        self.add("code", re.sub(r"(?m)^print\((.*)\)\Z", r"\1", source))
        return Ran(source, tuple(self._printed))

    def value(self, expression: str) -> Any:
        return eval(expression, self._names)

    def add(self, kind: str, source: str) -> str:
        """Keep a "code" or "markdown" cell for `jupyter`, without running or showing it."""
        self._cells.append((kind, str(source).strip()))
        return ""

    def jupyter(self) -> str:
        """The cells so far, as the text of an .ipynb file with no outputs."""
        cells: list[dict[str, Any]] = [
            {"cell_type": kind, "id": f"cell-{number}", "metadata": {}}
            | ({"execution_count": None, "outputs": []} if kind == "code" else {})
            | {"source": source.splitlines(keepends=True)}
            for number, (kind, source) in enumerate(self._cells)
        ]
        metadata = {"kernelspec": _KERNEL, "language_info": {"name": "python"}}
        whole = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
        return json.dumps(whole, indent=1, ensure_ascii=False, sort_keys=True) + "\n"
