"""Checks on the plain arguments that users pass. Each error names the argument."""

import inspect
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from vrtkit.experiments.basics import arrays
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

_MOST_BATCHES = 10_000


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


def signature(function: Any, what: str) -> list[inspect.Parameter]:
    if not callable(function):
        raise DefinitionError(f"{what} must be a function, not {type(function).__name__}.")
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:
        return [inspect.Parameter("x", inspect.Parameter.POSITIONAL_ONLY)]


def named_by(function: Any, what: str) -> list[str]:
    """The names of the arguments that a function of means must be given, in order."""
    parameters = signature(function, f"The argument of {what}")
    ordered = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    found = [p.name for p in ordered if p.default is p.empty]
    if not found:
        raise DefinitionError(f"{what} needs a function whose parameters name outputs.")
    return found


def boundaries(values: Any) -> tuple[float, ...] | None:
    if values is None:
        return None
    found = numbers(values, "boundaries")
    if not found or any(a >= b for a, b in pairwise(found)):
        raise DefinitionError(f"boundaries must be one or more increasing numbers, not {values!r}.")
    return found


def strata(value: Any) -> int | None:
    return None if value is None else whole(value, "strata")


def partition(
    strata: int | None, boundaries: tuple[float, ...] | None, chances: Sequence[float] | None = None
) -> None:
    """A number of strata, their boundaries and their probabilities, which must agree."""
    if chances and len(chances) != len(boundaries or ()) + 1:
        raise DefinitionError("It takes k boundaries to go with k + 1 probabilities.")
    if boundaries is not None and strata not in (None, len(boundaries) + 1):
        raise DefinitionError(
            f"{len(boundaries)} boundaries make {len(boundaries) + 1} strata, not {strata}. "
            "Give strata or boundaries alone."
        )


def probabilities(values: Any) -> tuple[float, ...] | None:
    """Positive numbers that add up to 1, as they were given."""
    if values is None:
        return None
    total = math.fsum(found := numbers(values, "probabilities"))
    if abs(total - 1) > 1e-6:
        raise DefinitionError(f"probabilities must add up to 1, not to {total:g}.")
    proportions(found, "probabilities")
    return found


def randomisations(value: Any) -> int | None:
    return None if value is None else whole(value, "randomisations", least=2)


def statistic(name: str | None, among: Sequence[str]) -> str:
    """The statistic that is to be served, which needs no name if it is the only one."""
    if name is None and len(among) > 1:
        raise DefinitionError(f"Say which statistic to serve: one of {list(among)}.")
    if name is not None and name not in among:
        raise unknown_name("statistic", name, among)
    return among[0] if name is None else name


def distributions(given: Any) -> FrozenMap[str, Any]:
    """A mapping from input names to distributions."""
    if not isinstance(given, Mapping) or not given:
        raise DefinitionError(
            'Give a mapping from input names to distributions, such as {"x": stats.norm(3)}.'
        )
    return FrozenMap({name(key): value for key, value in given.items()})


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Begin any DefinitionError with the input that it is about."""
    try:
        yield
    except DefinitionError as error:
        raise DefinitionError(f"Input {name!r}: {error}") from None


def batches(value: Any) -> int:
    if whole(value, "batches", least=2) > _MOST_BATCHES:
        raise DefinitionError(f"{value:,} batches are past the limit of {_MOST_BATCHES:,}.")
    return int(value)


def skipped(values: Any) -> tuple[int, ...]:
    each = values if isinstance(values, Iterable) else [values]
    return tuple(whole(index, "A stratum's number", least=0) for index in each)


def stratum_means(given: Any) -> FrozenMap[int, float | FrozenMap[str, float]]:
    if not isinstance(given, Mapping | None):
        raise DefinitionError("stratum_means must be a mapping from strata's numbers to means.")

    def checked(own: Any) -> Any:
        if isinstance(own, Mapping):
            return FrozenMap((name, mean(each, "A mean")) for name, each in own.items())
        return mean(own, "A stratum's mean")

    pairs = (given or {}).items()
    return FrozenMap((whole(j, "A stratum's number", 0), checked(m)) for j, m in pairs)


def mean(value: Any, what: str) -> Any:
    """A number, or for an array output nested tuples of them."""
    if not isinstance(value, list | tuple) and not getattr(value, "shape", ()):
        return number(value, what)
    return tuple(mean(each, what) for each in arrays.complete(value, what).astype(float))


def control(key: Any) -> str | tuple[str, str]:
    """A control's name, or those of two whose difference is one."""
    return (name(key[0]), name(key[1])) if isinstance(key, tuple) and len(key) == 2 else name(key)


def coupling(given: Any) -> FrozenMap[str, Any]:
    """Functions by the names of the inputs that they make, if there are any."""
    if not isinstance(given, Mapping | None):
        raise DefinitionError(f"coupling must map inputs' names to functions, not {given!r}.")
    return FrozenMap(given or {})
