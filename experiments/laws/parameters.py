"""The parameters of SciPy's named families: read by position, and checked."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics import arrays
from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import DefinitionError

_CAN_VANISH = ("lognorm", "gamma", "erlang", "chi2", "nbinom")


@frozen(eq=False)
class Named:
    """A family's `name`, and its parameters as arrays of floats."""

    name: str
    shapes: tuple[Array, ...]
    loc: Array
    scale: Array

    @classmethod
    def of(cls, name: str, shapes: list[Any], loc: Any, scale: Any) -> Named:
        what = f"stats.{name} has invalid parameters: each"
        *found, loc, scale = (
            arrays.numbers(each, what).astype(float, copy=False) for each in (*shapes, loc, scale)
        )
        if name in _CAN_VANISH and (none := found[0] == 0).any():
            # SciPy refuses this shape too. It is restated as the constant that is its limit.
            found[0], loc = np.where(none, 1.0, found[0]), loc + scale * none * (name == "lognorm")
            if name == "nbinom":
                found[1] = np.where(none, 1.0, found[1])
            else:
                scale = np.where(none & (scale > 0), 0.0, scale)
        return cls(name, tuple(found), loc, scale)


def named(distribution: Any) -> Named | None:
    """The parameters, if this is one of SciPy's own families."""
    if not type(distribution).__module__.startswith("scipy."):
        return None
    from scipy import stats

    kind = type(distribution).__name__
    if kind in ("Normal", "Uniform") and np.isnan(distribution.support()).any():
        raise DefinitionError(
            f"stats.{kind} has invalid parameters, and SciPy has made them all NaN. For a spread "
            "of 0, use stats.norm(value, 0)."
        )
    if kind in ("Normal", "StandardNormal"):
        return Named.of("norm", [], distribution.mu, distribution.sigma)
    if kind == "Uniform":
        return Named.of("uniform", [], distribution.a, distribution.b - distribution.a)
    if kind == "Binomial":
        return Named.of("binom", [distribution.n, distribution.p], 0, 1)
    generator = getattr(distribution, "dist", distribution)
    name = getattr(generator, "name", None)
    if not isinstance(name, str) or type(getattr(stats, name, None)) is not type(generator):
        return None
    if generator is distribution:
        raise unfrozen(name, getattr(generator, "shapes", None) or "")
    if name == "poisson_binom":  # its one parameter is a vector, not an array of laws
        return None
    return Named.of(name, *arguments(distribution))


def arguments(frozen: Any) -> tuple[list[Any], Any, Any]:
    """The shapes, location and scale that a family of SciPy's kind was frozen with."""
    shapes = shape_names(frozen.dist)
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    return [given[shape] for shape in shapes], given.get("loc", 0), given.get("scale", 1)


def shape_names(generator: Any) -> list[str]:
    return [part.strip() for part in (generator.shapes or "").split(",") if part]


def unfrozen(name: str, parameters: str) -> DefinitionError:
    return DefinitionError(
        f"stats.{name} is a family, not a distribution. Freeze it by calling it: "
        f"stats.{name}({parameters})."
    )


def fault(name: str, shapes: tuple[float, ...], loc: float, scale: float) -> str:
    """Which of these invalid parameters is to blame, and why."""
    from scipy import stats

    generator = getattr(stats, name)
    given = dict(zip(shape_names(generator), shapes, strict=True))
    for key, value in (*given.items(), ("loc", loc), ("scale", scale)):
        if np.isnan(value):
            return f"{key} is missing or NaN, as SciPy makes any that is out of range"
    if not np.isfinite(loc):
        return "loc must be finite"
    if not 0 <= scale < np.inf:
        return f"scale must be finite and not negative, and is {scale:g}"
    for info in getattr(generator, "_shape_info", list)():
        (low, high), closed, value = info.endpoints, info.inclusive, given[info.name]
        if not (low < value < high or value in np.compress(closed, [low, high])):
            span = f"{'(['[closed[0]]}{low:g}, {high:g}{')]'[closed[1]]}"
            return f"{info.name} must lie in {span}, and is {value:g}"
        if info.integrality and value != np.round(value):
            return f"{info.name} must be a whole number, and is {value:g}"
    return f"SciPy does not allow {', '.join(f'{k}={v:g}' for k, v in given.items())} together"
