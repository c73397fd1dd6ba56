"""From a command's target and options to an experiment."""

from __future__ import annotations

import ast
import inspect
import re
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from attrs import evolve, frozen

from vrtkit.commands.loading import UserFile
from vrtkit.experiments.declared.precision import as_size
from vrtkit.experiments.editing.unwrapping import facets_of, resized
from vrtkit.experiments.experiment import Experiment, from_facets
from vrtkit.experiments.problem import Problem
from vrtkit.experiments.unchanged import from_program, from_script
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

_PLAN = 1000


class Target:
    """FILE.py:NAME, or a script if there is no name. `settings` has the values of each --set."""

    def __init__(self, options: Namespace, outputs: Sequence[str]) -> None:
        self._options, self._outputs = options, outputs
        self.settings = dict(map(_setting, options.set))
        self._file = None if is_script(options.target) and outputs else _file(options.target)
        if self._file and outputs:
            raise DefinitionError("--output is for a script. A function returns its outputs.")
        self.name = self._file.name if self._file else Path(options.target).stem

    @property
    def file(self) -> UserFile:
        if self._file is None:
            raise DefinitionError("A script is run whole, so no other object can be named in it.")
        return self._file

    def only(self) -> Experiment:
        for name in (name for name, values in self.settings.items() if len(values) > 1):
            raise DefinitionError(f"{name} has several values. Use `vrtkit compare` for scenarios.")
        return self.experiment({name: values[0] for name, values in self.settings.items()})

    def experiment(self, settings: Mapping[str, Any]) -> Experiment:
        plan, leave = self._options.plan, self._options.leave
        size = _PLAN if plan is None else as_size(plan)
        if self._file is None:
            outputs = _Expressions(tuple(self._outputs))
            return from_script(self._options.target, outputs, size, constants=settings, leave=leave)
        found = self._file.named(self.name, (Experiment, FunctionType))
        if inspect.isfunction(found):
            program = _bound(found, settings)
            made = None if _needs_rng(program) else self._file.guarded(program)
            if not isinstance(made, Experiment | Problem | Technique):
                return from_program(program, size, leave=leave)
            found = made
        elif settings:
            raise DefinitionError(f"{self.name!r} is no function, so --set has nothing to set.")
        experiment = self._file.as_one_of(self.name, found, (Experiment,))
        if leave:
            raise DefinitionError(f"{self.name!r} is an experiment, so give it leave= in the file.")
        if plan is None:
            return experiment
        if experiment.steps:
            return resized(experiment, size)
        facets = facets_of(experiment)
        return from_facets(evolve(facets, plan=evolve(facets.plan, size=size)))


def is_script(target: str) -> bool:
    return Path(target).is_file()


def _file(target: str) -> UserFile:
    if is_script(target):
        raise DefinitionError(
            f"Name a file and an object, as in model.py:crude, not {target!r}. To run it as a "
            "script, say what to take from it with --output EXPRESSION."
        )
    return UserFile(target)


def _bound(function: Callable[..., Any], settings: Mapping[str, Any]) -> Callable[..., Any]:
    parameters = inspect.signature(function).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        for name in settings.keys() - parameters.keys():
            raise unknown_name(f"parameter of {function.__name__}", name, parameters)
    for name, each in parameters.items():
        optional = each.default is not each.empty or each.kind in (
            each.VAR_KEYWORD,
            each.VAR_POSITIONAL,
        )
        if not optional and name not in (*settings, "rng"):
            raise DefinitionError(
                f"{function.__name__!r} is of type function, and its parameter {name!r} has no "
                f"value. Give it one with --set {name}=VALUE."
            )
    return partial(function, **settings)


def _needs_rng(program: Callable[..., Any]) -> bool:
    rng = inspect.signature(program).parameters.get("rng")
    return rng is not None and rng.default is rng.empty


def _setting(given: str) -> tuple[str, list[Any]]:
    """Values are Python's literals, fractions, true or false, or else words."""
    name, equals, values = (part.strip() for part in given.partition("="))
    if not (equals and all(map(str.isidentifier, name.split("."))) and values):
        raise DefinitionError(f"--set takes NAME=VALUE, or NAME=A,B,C, not {given!r}.")
    with suppress(ValueError, SyntaxError):
        return name, ast.literal_eval(f"[{values}]")
    return name, [_literal(word.strip()) for word in values.split(",")]


def _literal(word: str) -> Any:
    with suppress(ValueError, SyntaxError):
        return ast.literal_eval(word)
    with suppress(ValueError, ZeroDivisionError):
        return float(Fraction(word))
    return {"true": True, "false": False}.get(word.lower(), word)


@frozen
class _Expressions:
    """Each is an output, named by its own text or by NAME=. A mapping gives several."""

    texts: tuple[str, ...]

    def __attrs_post_init__(self) -> None:
        for each in self.texts:
            _parsed(each)

    def __call__(self, names: dict[str, Any]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, code in map(_parsed, self.texts):
            try:
                value = eval(code, names)
            except NameError as error:
                known = [each for each in names if not each.startswith("__")]
                what = "global (a function's own variables are out of reach)"
                raise unknown_name(what, error.name, known) from None
            found |= value if isinstance(value, Mapping) else {name: value}
        return found


@cache
def _parsed(given: str) -> tuple[str, CodeType]:
    named = re.fullmatch(r"\s*(\w+)\s*=(?!=)(.*)", given, re.DOTALL)
    name, expression = named.groups() if named else (given.strip(), given)
    try:
        return name, compile(expression.strip(), "--output", "eval")
    except SyntaxError as error:
        raise DefinitionError(f"--output {given!r} is no Python expression: {error.msg}.") from None
