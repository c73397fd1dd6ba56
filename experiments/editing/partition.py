"""The cuts and shares that the arguments of strata and poststrata mean."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.named import element_names
from vrtkit.experiments.dependent.rescored import Rescored
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.normal_form import InputCells, Known, OutputCells
from vrtkit.experiments.facets.strata import Cuts, Place
from vrtkit.experiments.laws.composite.joint import Correlated
from vrtkit.experiments.laws.composite.vectors import Kernels, Vector
from vrtkit.experiments.laws.empirical import Rows
from vrtkit.taxonomy.errors import DefinitionError

STRATA = 10


def cuts(
    facets: Facets, place: Place, strata: int | None, boundaries: tuple[float, ...] | None
) -> Cuts:
    """The partition of the uniform behind one element, under the law that it has now."""
    name, position = place
    law = facets.inputs[name].law
    if len(law.marginals(position)) > 1 or isinstance(law, Rescored):
        # The uniform is then no quantile. Any cuts are valid, and the crude law's will do.
        law = facets.crude.inputs[name].law
    margin, *others = law.marginals(position) or (None,)
    if boundaries is None:
        return Cuts.equal(None if others else margin, strata or STRATA)
    later = position and isinstance(law, Correlated | Vector)
    if margin is None or others or later or isinstance(law, Rows | Kernels):
        raise uncut(name)
    if facets.inputs[name].labels:
        raise DefinitionError(f"{name!r} is a label. Leave boundaries out, for a stratum of each.")
    return Cuts.at(margin, boundaries)


def poststrata(
    facets: Facets, place: Place, strata: int | None, boundaries: tuple[float, ...] | None
) -> InputCells | OutputCells:
    """Those of the element's uniform. Where that is no quantile, its values are classified."""
    (name, position), crude = place, facets.crude.inputs[place[0]]
    if not (boundaries and position and isinstance(crude.law, Correlated | Vector)):
        return InputCells(place, cuts(facets, place, strata, boundaries))
    chances = Cuts.at(crude.law.marginals(position)[0], boundaries).probabilities
    return OutputCells(element_names(name, crude.shape)[position], boundaries, tuple(chances))


def uncut(name: str) -> DefinitionError:
    return DefinitionError(
        f"This element of {name!r} is not made from one uniform's quantile, so its values "
        "cannot be cut at boundaries. Give a number of strata, or cut an independent element."
    )


def shares(
    name: str, cuts: Cuts, given: tuple[float, ...] | None, skip: tuple[int, ...]
) -> tuple[float, ...] | None:
    """Each stratum's share, or None if all are proportional."""
    if skip and (max(skip) >= len(cuts) or len(set(skip)) == len(cuts)):
        raise DefinitionError(
            f"The strata of {name!r} are numbered 0 to {len(cuts) - 1}, and at least one must "
            "be sampled."
        )
    found = cuts.probabilities.copy()
    found[list(skip)] = 0
    if given is None:
        return tuple(found) if skip else None
    if len(given) != np.count_nonzero(found):
        raise DefinitionError(
            f"The allocation has {len(given)} shares, but {name!r} has "
            f"{np.count_nonzero(found)} strata to sample."
        )
    found[found > 0] = require.proportions(given, "shares")
    return tuple(found)


def known(facets: Facets, means: Mapping[int, float | Mapping[str, float]]) -> Known:
    """What the strata that the plan skips add to each statistic."""
    axis = next((axis for axis in facets.plan.axes if axis.skipped), None)
    if axis is None or set(axis.skipped) != set(means):
        raise DefinitionError("stratum_means must have just the strata that the plan skips.")
    # A stratum's values are fixed, and its known mean counts at their crude probability.
    chances = cuts(facets.crude, axis.places[0], None, axis.boundaries).probabilities
    estimands, totals = facets.statistics.estimands, {}

    def mean(stratum: int, name: str) -> float:
        given = means[stratum]
        if not isinstance(given, Mapping) and len(estimands) == 1:
            return given
        if not isinstance(given, Mapping) or name not in given:
            raise DefinitionError(
                f"Stratum {stratum} needs a mean for each statistic, by name; {name!r} has none."
            )
        return given[name]

    for name, estimand in estimands.items():
        if not estimand.linear:
            raise DefinitionError(
                f"{name!r} is not a mean or a probability, so it does not add up over strata. "
                "Sample every stratum."
            )
        shape = facets.elements.shapes.get(name, ())
        if any(np.shape(mean(j, name)) not in ((), shape) for j in means):
            raise DefinitionError(f"{name!r} has shape {shape}, and a stratum's mean has another.")
        parts = np.array([chances[j] * np.broadcast_to(mean(j, name), shape) for j in means])
        totals[name] = require.mean(np.apply_along_axis(math.fsum, 0, parts), "A total")
    return Known(float(chances[list(means)].sum()), FrozenMap(totals))
