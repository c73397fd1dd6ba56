"""The arguments of control variates."""

from collections.abc import Mapping
from typing import Any

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.taxonomy.errors import DefinitionError

Key = str | tuple[str, str]  # a control, or two whose difference is one


def label(key: Key) -> str:
    return key if isinstance(key, str) else " − ".join(key)


def means(given: Any) -> FrozenMap[Key, float | None]:
    """Each control's known mean, or None for an input whose law gives it."""
    if not isinstance(given, Mapping):
        return FrozenMap((name, None) for name in require.names(given))
    if not given:
        raise DefinitionError("There are no controls; give at least one.")
    return FrozenMap(
        (
            require.control(key),
            None if mean is None else require.mean(mean, f"The mean of {key!r}"),
        )
        for key, mean in given.items()
    )


def coefficients(given: Any) -> FrozenMap[Key, float]:
    if not isinstance(given, Mapping | None):
        raise DefinitionError("coefficients must be a mapping from controls to numbers.")
    pairs = (given or {}).items()
    return FrozenMap(
        (require.control(k), require.number(b, f"The coefficient of {k!r}")) for k, b in pairs
    )
