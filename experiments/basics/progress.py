"""A progress bar for long runs, in a terminal or a notebook."""

from __future__ import annotations

import html
import sys
import time
from typing import Any

from vrtkit.taxonomy.errors import DefinitionError

_PATIENCE, _REFRESH, _PIPED_REFRESH = 1.0, 0.1, 5.0


class Progress:
    """By default it appears after a second, unless stderr is piped. True shows it regardless."""

    def __init__(self, wanted: bool | None, what: str = "replications") -> None:
        if not isinstance(wanted, bool | None):
            raise DefinitionError(f"progress must be True, False or None, not {wanted!r}.")
        self._wanted, self._view, self._what = wanted, _View(), what
        self._due = time.monotonic() + (0 if wanted else _PATIENCE)
        self._opened = wanted is False

    def show(self, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        if not self._opened:
            self._opened, self._view = True, _open(bool(self._wanted))
        self._due = time.monotonic() + self._view.refresh
        self._view.show(done, total, f"{done:,} of {total:,} {self._what}")

    def close(self) -> None:
        self._view.close()


class _View:
    refresh = _REFRESH

    def show(self, done: int, total: int, text: str) -> None:
        pass

    def close(self) -> None:
        pass


def _open(regardless: bool) -> _View:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook()
    if sys.stderr and sys.stderr.isatty():
        return _Terminal()
    return _Lines() if regardless else _View()


class _Lines(_View):
    refresh = _PIPED_REFRESH

    def show(self, done: int, total: int, text: str) -> None:
        print(text, file=sys.stderr)


class _Terminal(_View):
    def __init__(self) -> None:
        from rich import console, progress

        columns = progress.BarColumn(), "{task.description}", progress.TimeRemainingColumn()
        self._bar = progress.Progress(
            *columns,
            console=console.Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("")
        self._bar.start()

    def show(self, done: int, total: int, text: str) -> None:
        from rich.markup import escape

        self._bar.update(
            self._task, completed=done, total=total, description=escape(text), refresh=True
        )

    def close(self) -> None:
        self._bar.stop()


class _Notebook(_View):
    """Plain HTML, since rich would need ipywidgets here."""

    def __init__(self) -> None:
        display: Any = sys.modules["IPython.display"].display
        self._handle = display({"text/html": ""}, raw=True, display_id=True)

    def show(self, done: int, total: int, text: str) -> None:
        bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(text)}'
        self._handle.update({"text/html": bar}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/html": ""}, raw=True)
