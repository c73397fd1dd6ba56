"""From whatever the user calls a distribution to a law."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.empirical import Empirical, empirical
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.foreign import Foreign, quantile_function
from vrtkit.experiments.laws.joint import Copula, Mixed, independent
from vrtkit.experiments.laws.listed import Listed
from vrtkit.experiments.laws.quiet import quietly
from vrtkit.experiments.laws.recorded import Recorded, Trace
from vrtkit.taxonomy.errors import DefinitionError

Shape = tuple[int, ...]


@frozen(init=False)
class Mixture:
    """A mixture of distributions, as an input or as a proposal for importance sampling.

    The density is Σ weights[k] · components[k]; weights are equal by default. For an array input,
    one component serves the whole array. It helps when the event of interest can happen in several
    separate ways.

    >>> from scipy import stats
    >>> Mixture([stats.norm(-4), stats.norm(4)]).weights
    (0.5, 0.5)
    """

    components: tuple[Any, ...]
    weights: tuple[float, ...]

    def __init__(self, components: Sequence[Any], *, weights: Sequence[float] | None = None):
        if not isinstance(components, Sequence) or not components:
            raise DefinitionError("A Mixture takes a list of one or more distributions.")
        if any(isinstance(part, Trace) for part in components):
            raise DefinitionError("A trace is data, so it cannot be a component of a Mixture.")
        given = [1] * len(components) if weights is None else weights
        shares = require.proportions(given, "A mixture's weights")
        if len(shares) != len(components):
            raise DefinitionError(
                f"The mixture has {len(components)} components but {len(shares)} weights."
            )
        self.__attrs_init__(tuple(components), shares)


def own_shape(distribution: Any) -> Shape:
    """The shape of one draw, which array parameters or a covariance matrix imply."""
    if isinstance(distribution, Mixture):
        return max(map(own_shape, distribution.components), key=lambda s: (len(s), math.prod(s)))
    if isinstance(distribution, Empirical):
        return distribution.values.shape[1:]
    if isinstance(distribution, Trace):
        return ()
    return () if isinstance(distribution, Law) else _parts(distribution)[0].shape


def is_multivariate(distribution: Any) -> bool:
    if isinstance(distribution, Mixture):
        return any(map(is_multivariate, distribution.components))
    if isinstance(distribution, Empirical):
        return distribution.values.ndim == 2
    return type(distribution).__name__ == "multivariate_normal_frozen"


def adapt(distribution: Any, shape: Shape) -> Law:
    """The law of an array of this shape."""
    if isinstance(distribution, Law):
        return distribution
    if isinstance(distribution, Trace):
        return Recorded(distribution.values)
    if isinstance(distribution, Empirical):
        if is_multivariate(distribution) and shape[-1:] != own_shape(distribution):
            raise DefinitionError(f"Rows of {own_shape(distribution)[0]} do not fit shape {shape}.")
        return empirical(distribution.values)
    if isinstance(distribution, Mixture):
        parts = tuple(adapt(part, shape) for part in distribution.components)
        return Mixed(parts, distribution.weights)
    laws, correlation = _parts(distribution)
    if laws.shape == ():
        return laws.item()
    try:
        margins = independent(list(np.broadcast_to(laws, shape or (1,)).ravel()))
    except ValueError:
        raise DefinitionError(
            f"The distribution's parameters have shape {laws.shape}, which does not fit an input "
            f"of shape {shape}."
        ) from None
    if correlation is None:
        return margins
    return Copula(np.kron(np.eye(math.prod(shape) // len(correlation)), correlation), margins)


def _parts(distribution: Any) -> tuple[np.ndarray[Any, Any], Any]:
    """An array of univariate laws, and their correlation matrix if they have one."""
    if is_multivariate(distribution):
        deviation = np.sqrt(np.diag(distribution.cov))
        if not deviation.all():
            raise DefinitionError("A variance of the multivariate normal is 0; drop that element.")
        correlation = distribution.cov / np.outer(deviation, deviation)
        return _families("norm", [], distribution.mean, deviation), correlation
    named = _named(distribution)
    if named is not None:
        return _families(*named), None
    listed = getattr(distribution, "dist", distribution)
    if hasattr(listed, "xk") and hasattr(listed, "pk"):
        loc = getattr(distribution, "kwds", {}).get(
            "loc", *getattr(distribution, "args", ()) or [0]
        )
        make = np.frompyfunc(lambda by: _checked(Listed.of(listed.xk + by, listed.pk)), 1, 1)
        return np.asarray(make(loc), dtype=object), None
    return _foreign(distribution), None


def _named(distribution: Any) -> tuple[str, list[Any], Any, Any] | None:
    """The name, shapes, location and scale, if this is one of SciPy's own families."""
    if not type(distribution).__module__.startswith("scipy."):
        return None
    from scipy import stats

    kind = type(distribution).__name__
    if kind in ("Normal", "StandardNormal"):
        return "norm", [], distribution.mu, distribution.sigma
    if kind == "Uniform":
        return "uniform", [], distribution.a, distribution.b - distribution.a
    if kind == "Binomial":
        return "binom", [distribution.n, distribution.p], 0, 1
    generator = getattr(distribution, "dist", distribution)
    name = getattr(generator, "name", None)
    if not isinstance(name, str) or type(getattr(stats, name, None)) is not type(generator):
        return None
    parameters = getattr(generator, "shapes", None) or ""
    if generator is distribution:
        raise _unfrozen(name, parameters)
    if name == "poisson_binom":  # its one parameter is a vector, not an array of laws
        return None
    shapes = [part.strip() for part in parameters.split(",") if part]
    given = dict(zip([*shapes, "loc", "scale"], distribution.args, strict=False))
    given |= distribution.kwds
    return name, [given[shape] for shape in shapes], given.get("loc", 0), given.get("scale", 1)


def _unfrozen(name: str, parameters: str) -> DefinitionError:
    return DefinitionError(
        f"stats.{name} is a family, not a distribution. Freeze it by calling it: "
        f"stats.{name}({parameters})."
    )


def _families(name: str, shapes: list[Any], loc: Any, scale: Any) -> np.ndarray[Any, Any]:
    def make(loc: float, scale: float, *shapes: float) -> Family:
        return Family(name, tuple(map(float, shapes)), float(loc), float(scale))

    try:
        laws = np.asarray(
            np.frompyfunc(make, 2 + len(shapes), 1)(loc, scale, *shapes), dtype=object
        )
    except (TypeError, ValueError) as error:
        raise DefinitionError(f"stats.{name} has invalid parameters: {error}") from None
    if not laws.size:
        raise DefinitionError(f"stats.{name} has invalid parameters: an array of them is empty.")
    for law in set(laws.ravel()):
        if not np.isfinite([law.loc, law.scale]).all() or np.isnan(law.support).any():
            shown = " SciPy turns those out of range into nan." * ("nan" in law.describe())
            raise DefinitionError(f"{law.describe()} has invalid parameters.{shown}")
        if not np.isfinite(law.shapes).all():  # a bound may be infinite, but little else
            _checked(law)
    return laws


def _foreign(distribution: Any) -> np.ndarray[Any, Any]:
    if isinstance(distribution, type):
        raise DefinitionError(
            f"{distribution.__name__} is a class, not a distribution. "
            f"Call it: {distribution.__name__}(...)."
        )
    if type(distribution).__name__ == "multivariate_normal_gen":
        raise _unfrozen("multivariate_normal", "mean, cov")
    quantile = quantile_function(distribution)
    if not callable(quantile):
        raise DefinitionError(
            f"A {type(distribution).__name__} is not a distribution: it has no ppf or icdf method. "
            "Use one such as scipy.stats.expon(scale=2), vr.Empirical(values) to draw from data, "
            "or vr.Trace(values) to read it in order."
        )
    try:
        shape = np.shape(quantile(0.5))
    except Exception as error:
        try:
            shape = np.shape(quantile(np.array([0.5])))[1:]
        except Exception:
            raise DefinitionError(f"The distribution's ppf fails at 0.5: {error}") from error
    laws = np.empty(shape, dtype=object)
    for element in range(laws.size):
        laws.flat[element] = _checked(Foreign(distribution, shape, element))
    return laws


def _checked(law: Univariate) -> Univariate:
    with quietly():
        quartiles = law.call("ppf", np.array([0.25, 0.5, 0.75]))
    if not np.isfinite(quartiles).all() or np.any(np.diff(quartiles) < 0):
        raise DefinitionError(
            f"{law.describe()} has invalid parameters: its quartiles are {quartiles.tolist()}."
        )
    return law
