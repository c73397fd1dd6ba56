"""The modules beside a script. A copy of its folder has others of the same names."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from types import ModuleType

from vrtkit.experiments.basics.files import is_library
from vrtkit.experiments.programs.patches import Undo, patch


class Neighbours:
    """While it is installed, their namesakes from the user's other folders are put aside."""

    def __init__(self, folder: str) -> None:
        self._folder, self._own = Path(folder), dict[str, ModuleType]()
        files = [*self._folder.glob("*.py"), *(f.parent for f in self._folder.glob("*/*.py"))]
        self._names = {file.stem for file in files} - {"__main__", "vrtkit"}

    def install(self, undo: list[Undo]) -> None:
        patch(sys, "path", [str(self._folder), *sys.path], undo)
        clashing = {name for name in self._names if self._is_foreign(name)}
        if clashing:
            undo.append(partial(self._restore, clashing, foreign := _loaded(clashing)))
            _exchange(foreign, self._own)

    def _is_foreign(self, name: str) -> bool:
        module = sys.modules.get(name)
        file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
        if not file or is_library(file):
            return False
        home = Path(file).resolve()
        return not any(home.is_relative_to(self._folder / each) for each in (name, f"{name}.py"))

    def _restore(self, names: set[str], foreign: dict[str, ModuleType]) -> None:
        self._own = {n: each for n, each in _loaded(names).items() if each is not foreign.get(n)}
        _exchange(self._own, foreign)


def _loaded(packages: set[str]) -> dict[str, ModuleType]:
    return {n: each for n, each in sys.modules.copy().items() if n.partition(".")[0] in packages}


def _exchange(old: dict[str, ModuleType], new: dict[str, ModuleType]) -> None:
    for name in old:
        sys.modules.pop(name, None)
    sys.modules.update(new)
