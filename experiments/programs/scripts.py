"""A script as a function: one run of the file is one replication."""

from __future__ import annotations

import ast
import copy
import os
import re
import sys
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib.util import decode_source
from typing import Any

from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.programs.neighbours import Neighbours
from vrtkit.experiments.programs.patches import Shared, Undo, patch
from vrtkit.experiments.programs.replication import current
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

_CONSTANTS = "__vrtkit_constants__"
_PLOTS = re.compile(r"matplotlib|pylab|seaborn|\.plot\b|\.hist\(")
_TURN = threading.RLock()  # a process has one import path and one `__main__`, so scripts take turns
_RUNNING: list[dict[str, Any]] = []  # their globals


class Script:
    """The file is read once, so an edit during a run changes nothing."""

    def __init__(
        self,
        path: str,
        source: bytes,
        outputs: Callable[[dict[str, Any]], Any],
        constants: Mapping[str, Any],
    ) -> None:
        self._arguments, self.__name__ = (path, source, outputs, constants), os.path.basename(path)
        self._path, self._outputs, self._constants = path, outputs, constants
        try:
            tree = ast.parse(source, path)
            overrides = _Overrides(constants)
            tree = ast.fix_missing_locations(overrides.visit(tree))
            self._code = compile(tree, path, "exec", dont_inherit=True)
        except (SyntaxError, ValueError) as error:
            raise DefinitionError(f"{path} is not a Python script: {error}.") from None
        for name in constants.keys() - overrides.assigned.keys():
            raise unknown_name(f"top-level assignment in {self.__name__}", name, overrides.assigned)
        self._plots, self._own = bool(_PLOTS.search(decode_source(source))), Shared(self._install)
        self._neighbours = Neighbours(os.path.dirname(path))
        shared = {n for node in ast.walk(tree) if isinstance(node, ast.Global) for n in node.names}
        self.capture_notices = tuple(
            Notice(f"A function in {self.__name__} assigns {name}, and may undo the value given.")
            for name in constants
            if name in shared
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Script, self._arguments

    def _install(self, undo: list[Undo]) -> None:
        patch(sys, "argv", [self._path], undo)
        self._neighbours.install(undo)

    @contextmanager
    def capture_scope(self) -> Iterator[None]:
        plots = self._plots or "matplotlib.pyplot" in sys.modules
        with _TURN, _AS_MAIN(), self._own(), _UNSHOWN() if plots else nullcontext():
            yield

    def __call__(self) -> Any:
        names: dict[str, Any] = {"__name__": "__main__", "__file__": self._path}
        names[_CONSTANTS] = copy.deepcopy(dict(self._constants))
        pyplot = sys.modules.get("matplotlib.pyplot")
        figures = set(pyplot.get_fignums()) if pyplot else set()
        _RUNNING.append(names)
        try:
            exec(self._code, names)
        except SystemExit as error:
            if error.code not in (None, 0):
                raise RuntimeError(f"it exited with {error.code!r}") from error
        finally:
            _RUNNING.pop()
            for number in set(pyplot.get_fignums()) - figures if pyplot else ():
                sys.modules["matplotlib.pyplot"].close(number)
        del names[_CONSTANTS]
        return self._outputs(names)


class _Overrides(ast.NodeTransformer):
    """Gives constants their values wherever the top level assigns them, unless from themselves."""

    def __init__(self, constants: Collection[str]) -> None:
        self._constants, self.assigned = constants, dict[str, None]()
        self._prefix = ""  # within a class, as in "g.nurses"

    def visit(self, node: Any) -> Any:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            return node
        if isinstance(node, ast.ClassDef):
            outer, self._prefix = self._prefix, f"{self._prefix}{node.name}."
            self.generic_visit(node)
            self._prefix = outer
            return node
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            return self.generic_visit(node)
        used: dict[type, dict[str, None]] = {
            kind: dict[str, None]() for kind in (ast.Store, ast.Load)
        }
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        for part in (node.value, *targets):
            for name in (each for each in ast.walk(part) if isinstance(each, ast.Name)):
                used[ast.Load if part is node.value else type(name.ctx)][name.id] = None
        own = [name for name in used[ast.Store] if name not in used[ast.Load]]
        self.assigned |= dict.fromkeys(self._prefix + name for name in own)
        given = [name for name in own if self._prefix + name in self._constants]
        lines = [ast.parse(f"{n} = {_CONSTANTS}[{self._prefix + n!r}]").body[0] for n in given]
        for each in (each for line in lines for each in ast.walk(line)):
            ast.copy_location(each, node)
        # What the line would have computed may fail here, as reading sys.argv does.
        if given and isinstance(node, ast.AnnAssign):  # a dataclass needs its annotation
            node.value = None
        elif given and len(given) == len(used[ast.Store]):
            return lines
        return [node, *lines]


class _Quiet:
    """A stream that drops what replications write, and passes on what other threads do."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: Any) -> int:
        return self._stream.write(text) if current.replication is None else len(text)

    def writelines(self, lines: Iterable[Any]) -> None:
        for line in lines:
            self.write(line)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._stream, name)
        return _Quiet(found) if name == "buffer" else found


def _in_the_script(name: str) -> Any:
    """Pickle looks for a script's classes and functions in `__main__`, from any thread."""
    for names in _RUNNING[::-1]:
        if name in names and not name.startswith("__"):
            return names[name]
    raise AttributeError(f"module '__main__' has no attribute {name!r}")


def _as_main(undo: list[Undo]) -> None:
    patch(sys.modules["__main__"], "__getattr__", _in_the_script, undo)
    for name in (name for name in ("stdout", "stderr") if getattr(sys, name) is not None):
        patch(sys, name, _Quiet(getattr(sys, name)), undo)


def _unshow(undo: list[Undo]) -> None:
    """Figures are still made, but none is shown, whichever back end is in use."""
    from matplotlib import figure, interactive, is_interactive, pyplot

    undo.append(partial(interactive, is_interactive()))
    interactive(False)
    for name in ("show", "pause", "ion"):
        patch(pyplot, name, _nothing, undo)
    patch(figure.Figure, "show", _nothing, undo)


def _nothing(*arguments: Any, **options: Any) -> None:
    pass


_AS_MAIN, _UNSHOWN = Shared(_as_main), Shared(_unshow)
