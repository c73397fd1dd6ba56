"""SciPy's `rvs`, by inversion and in the law's own units.

Any other family is left to SciPy, whose draws from its NumPy generator are captured in turn.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from vrtkit.experiments.programs.methods.families import FAMILIES
from vrtkit.experiments.programs.methods.from_numpy import variates
from vrtkit.experiments.programs.methods.sources import Declined, Source


def family_of(distribution: Any) -> str | None:
    """Its name, if it is one of SciPy's own that we invert."""
    from scipy import stats

    name = distribution.name
    return name if name in FAMILIES and type(distribution) is type(getattr(stats, name)) else None


def rvs(
    source: Source, distribution: Any, arguments: tuple[Any, ...], given: dict[str, Any]
) -> Any:
    family, shapes = distribution.name, (distribution.shapes or "").replace(",", " ").split()
    discrete = FAMILIES[family].discrete
    names = [*shapes, "loc", *["scale"] * (not discrete), "size"]
    named = dict(zip(names, arguments, strict=False))
    if len(named) < len(arguments) or not given.keys() <= set(names) - named.keys():
        raise Declined
    named |= given
    own, loc = tuple(named[shape] for shape in shapes), named.get("loc", 0)
    if (discrete and not isinstance(loc, int)) or (
        family == "lognorm" and np.any(np.equal(own, 0))
    ):
        raise Declined
    found = variates(source, family, named.get("size"), own, loc, named.get("scale", 1))
    if np.ndim(found):
        return found
    return int(found) if discrete else np.float64(found)
