"""What every built-in model returns, and the checks that their options share."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap, read_only
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.errors import DefinitionError

Size = int | float | Precision


def _values(given: Mapping[str, Any]) -> Mapping[str, Any]:
    with suppress(AttributeError, TypeError, ValueError):
        return FrozenMap(
            (name, read_only(np.array(value, dtype=float)) if np.ndim(value) else float(value))
            for name, value in given.items()
        )
    raise DefinitionError(f"exact must map the names of statistics to numbers, not {given!r}.")


@frozen
class Problem:
    """A crude `experiment`, and the `exact` value of its statistics by name.

    >>> import vrtkit as vr
    >>> problem = vr.models.exponential_integral()
    >>> estimate = problem.experiment.run(seed=1)["y"]
    >>> abs(estimate.value - problem.exact["y"]) < 4 * estimate.stderr
    True
    """

    experiment: Experiment
    exact: Mapping[str, Any] = field(converter=_values)


def positive(value: Any, what: str) -> float:
    if require.number(value, what) <= 0:
        raise DefinitionError(f"{what} must be positive, not {value!r}.")
    return float(value)


def positives(values: Any, what: str) -> tuple[float, ...]:
    found = require.numbers(values, what)
    if not found or min(found) <= 0:
        raise DefinitionError(f"{what} must be one or more positive numbers, not {values!r}.")
    return found
