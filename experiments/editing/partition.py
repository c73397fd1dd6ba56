"""The arguments that strata and poststrata share, and the cuts that they mean."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from vrtkit.experiments.basics import require
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.strata import Cuts, Place
from vrtkit.experiments.laws.empirical import Rows
from vrtkit.experiments.laws.joint import Copula
from vrtkit.taxonomy.errors import DefinitionError

STRATA = 10


def count(value: Any) -> int | None:
    return None if value is None else require.whole(value, "strata")


def boundaries(values: Any) -> tuple[float, ...] | None:
    if values is None:
        return None
    found = require.numbers(values, "boundaries")
    if not found or any(a >= b for a, b in pairwise(found)):
        raise DefinitionError(f"boundaries must be one or more increasing numbers, not {values!r}.")
    return found


def check(strata: int | None, boundaries: tuple[float, ...] | None) -> None:
    if boundaries is not None and strata not in (None, len(boundaries) + 1):
        raise DefinitionError(
            f"{len(boundaries)} boundaries make {len(boundaries) + 1} strata, not {strata}. "
            "Give strata or boundaries alone."
        )


def cuts(
    experiment: Experiment, place: Place, strata: int | None, boundaries: tuple[float, ...] | None
) -> Cuts:
    """The partition of the uniform behind one element, under the law that it has now."""
    name, position = place
    law = experiment.inputs[name]._law
    if len(law.marginals(position)) > 1:
        # A mixture's uniform is no quantile. Any cuts are valid, and the crude law's will do.
        law = experiment._crude.inputs[name]._law
    margin, *others = law.marginals(position)
    if boundaries is None:
        return Cuts.equal(None if others else margin, strata or STRATA)
    if others or isinstance(law, Rows) or (position and isinstance(law, Copula)):
        raise DefinitionError(
            f"This element of {name!r} is not made from one uniform's quantile, so its values "
            "cannot be cut at boundaries. Give a number of strata, or cut an independent element."
        )
    return Cuts.at(margin, boundaries)
