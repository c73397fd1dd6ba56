"""Whether a function that should work row by row does so.

It is called again on a few rows of a real chunk. A trial before the run would not do, since an
output that is 0 but for a rare event hides the mixing.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.sampling.calls import Call
from vrtkit.experiments.sampling.habits import generators, makes_generator, states
from vrtkit.taxonomy.errors import ModelError

_FEW_ROWS, _MANY_ROWS = 8, 256  # for a model, which may be costly, and for a step's function
# Of an output's range. A solver that iterates until all its rows converge differs by less.
_TOLERANCE = 1e-6


def mixing(call: Call, arguments: Sequence[Array], found: Array, name: str | None) -> Notice | None:
    """What is wrong, if anything. `found` is one output, `name`d if it is a model's."""
    function, held = call.function, generators(call.function.function)

    def again(rows: Array) -> Array | None:
        with suppress(ModelError), np.errstate(all="ignore"):
            outputs = call.evaluate([values[rows] for values in arguments], len(rows))
            return outputs.get(name or next(iter(outputs)))
        return None

    finite = found[np.isfinite(found)].astype(float)
    rounding = 1e-4 if found.dtype == np.float32 else _TOLERANCE
    noise = rounding * (np.ptp(finite) + rounding * np.abs(finite).max()) if finite.size else 0

    def differ(a: Array | None, b: Array | None) -> bool:
        if a is None or b is None or a.shape != b.shape:
            return a is not b
        return not np.allclose(a.astype(float), b.astype(float), 0, noise, equal_nan=True)

    before = states(held)
    for rows in _subsets(found, arguments, _FEW_ROWS if name else _MANY_ROWS):
        if differ(first := again(rows), found[rows]):
            repeats = not differ(first, again(rows))
            if not repeats and (before != states(held) or makes_generator(function.function)):
                return Notice(
                    f"{function.describe()} draws from a random generator of its own. Techniques "
                    "and seeds cannot reach those draws; declare them as inputs."
                )
            return Notice(
                f"The values of {function.describe()} depend on its other rows or calls: it mixes "
                "replications, so they are not independent. Work along axis=1, and take any mean "
                "or scale from a pilot run or a statistic.",
                doubt=True,
            )
    return None


def _subsets(found: Array, arguments: Sequence[Array], most: int) -> list[Array]:
    """Rows with extreme values, which a cap would touch, and rows without, as a scale would."""
    values, *given = (
        x.reshape(len(x), -1)[:, 0].astype(float)
        for x in (found, *arguments[:2])
        if x.dtype.kind != "U"
    )
    ends = [at for x in (values, *given) for at in (x.argmax(), x.argmin())]
    spread = np.linspace(len(values) - 1, 0, min(most, len(values) // 2 + 1)).astype(int)
    inner = np.flatnonzero((values > values[ends[1]]) & (values < values[ends[0]]))
    inner = inner[: -_FEW_ROWS - 1 : -1]
    return [np.r_[ends, spread[len(ends) :]], inner if len(inner) > 1 else spread[:_FEW_ROWS]]


def varies(values: Array) -> bool:
    return values.dtype != object and bool((values != values[:1]).any())
