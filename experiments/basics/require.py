"""Checks on the plain arguments that users pass. Each error names the argument."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from vrtkit.taxonomy.errors import DefinitionError


def number(value: Any, what: str) -> float:
    """A finite real number."""
    if isinstance(value, np.ndarray) and value.shape == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise DefinitionError(f"{what} must be a finite number, not {value!r}.")
    return float(value)


def whole(value: Any, what: str, least: int = 1) -> int:
    """A count. Floats such as 1e6 are taken when they are whole."""
    real = isinstance(value, Real) and not isinstance(value, bool) and value < 2**62
    if not real or value < least or value != int(value):
        raise DefinitionError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def fraction(value: Any, what: str) -> float:
    """A number strictly between 0 and 1."""
    if not 0 < number(value, what) < 1:
        raise DefinitionError(f"{what} must lie strictly between 0 and 1, not {value!r}.")
    return float(value)


def defensive(value: Any) -> float | None:
    """The share of draws left to the crude law, if any."""
    return None if value is None else fraction(value, "defensive")


def numbers(values: Any, what: str) -> tuple[float, ...]:
    """A sequence of finite numbers."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise DefinitionError(f"{what} must be a sequence of numbers, not {values!r}.")
    return tuple(number(value, f"Each of {what}") for value in values)


def proportions(values: Any, what: str) -> tuple[float, ...]:
    """Positive numbers, scaled to sum to 1."""
    found = numbers(values, what)
    if not found or min(found) <= 0:
        raise DefinitionError(f"{what} must be positive numbers, not {values!r}.")
    total = math.fsum(found)
    return tuple(value / total for value in found)


def name(value: Any) -> str:
    """One name."""
    if not isinstance(value, str):
        raise DefinitionError(f"A name must be a string, not {value!r}.")
    return value


def names(values: Any) -> tuple[str, ...]:
    """One name or several."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (name(values),)
    found = tuple(dict.fromkeys(map(name, values)))
    if not found:
        raise DefinitionError("The list of names is empty; give at least one.")
    return found


def optional_names(values: Any) -> tuple[str, ...] | None:
    """Names, or None for all that apply."""
    return None if values is None else names(values)


def choice(value: Any, what: str, options: tuple[str, ...]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise DefinitionError(f"{what} must be one of {listed}, not {value!r}.")
    return value
