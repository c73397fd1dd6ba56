"""From "model.py:name" to the user's object."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from vrtkit.experiments.experiment import Experiment
from vrtkit.models import Problem
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError, VRTError, unknown_name


class UserCodeError(VRTError):
    """The user's file raised. The cause has the traceback."""


class UserFile:
    """A Python file, run as a module so that its `if __name__ == "__main__"` part is not."""

    def __init__(self, target: str) -> None:
        file, _, self.name = target.rpartition(":")
        if not file or not self.name.isidentifier():
            raise DefinitionError(
                f"Name a file and an object, as in model.py:crude, not {target!r}."
            )
        self._path = Path(file)
        if not self._path.is_file():
            raise DefinitionError(f"There is no file {file!r}.")
        self._module = ModuleType("__model__")
        self._names = vars(self._module)
        self._names["__file__"] = str(self._path.resolve())
        sys.path.insert(0, str(self._path.resolve().parent))
        self.guarded(self._execute)

    def _execute(self) -> None:
        source = self._path.read_bytes()
        exec(compile(source, self._names["__file__"], "exec", dont_inherit=True), self._names)

    def guarded(self, call: Callable[[], Any]) -> Any:
        # Dataclasses look their module up while they are made. Once it is unlisted again, its
        # functions travel to worker processes by value.
        sys.modules[self._module.__name__] = self._module
        try:
            return call()
        except VRTError:
            raise
        except SystemExit as error:
            raise UserCodeError(
                f"{self._path} exited as it was loaded. Put what only a script should do under "
                'if __name__ == "__main__".'
            ) from error
        except Exception as error:
            raise UserCodeError(f"{self._path} raised {error!r}.") from error
        finally:
            del sys.modules[self._module.__name__]

    def named(self, name: str, kinds: tuple[type, ...] = (FunctionType,)) -> Any:
        """The object of that name. The error for a missing one lists those of these kinds."""
        if name not in self._names:
            fitting = [each for each, value in self._names.items() if isinstance(value, kinds)]
            raise unknown_name(f"object in {self._path}", name, fitting)
        return self._names[name]

    def get(self, name: str, *kinds: type) -> Any:
        """The object of that name, or what it returns if it is a function of no arguments."""
        found = self.named(name, kinds)
        if inspect.isfunction(found) and _takes_nothing(found):
            found = self.guarded(found)
        return self.as_one_of(name, found, kinds)

    @staticmethod
    def as_one_of(name: str, found: Any, kinds: tuple[type, ...]) -> Any:
        found = found.experiment if isinstance(found, Problem) else found
        if not isinstance(found, kinds):
            wanted = " or ".join(_ARTICLES[kind] for kind in kinds)
            raise DefinitionError(f"{name!r} is of type {type(found).__name__}, not {wanted}.")
        return found


_ARTICLES: dict[type, str] = {Experiment: "a vr.Experiment", Technique: "a technique"}


def _takes_nothing(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return False
    return True
