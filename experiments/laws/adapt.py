"""From whatever the user calls a distribution to a law."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics import arrays, require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws import parameters
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite import multivariate
from vrtkit.experiments.laws.composite.joint import Mixed, independent
from vrtkit.experiments.laws.composite.mixtures import Smoothed
from vrtkit.experiments.laws.empirical import Empirical, Labels, empirical, labels_of, relabelled
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.foreign import Foreign, quantile_function
from vrtkit.experiments.laws.invertible import moved
from vrtkit.experiments.laws.listed import Constant, Fixed, Listed, check_exact, check_listed
from vrtkit.experiments.laws.numerics.quiet import quietly
from vrtkit.experiments.laws.recorded import Recorded, Trace
from vrtkit.taxonomy.errors import DefinitionError

Shape = tuple[int, ...]

_WIDE = ("randint", "binom", "poisson", "geom", "nbinom")  # counts whose bulk can be very large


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
        if any(type(part).__name__ == "Conditional" for part in components):
            raise DefinitionError("Have the Conditional's function return the Mixture instead.")
        components = [Constant.at(float(c)) if is_fixed(c) else c for c in components]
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
    if isinstance(distribution, Trace | Law) or is_fixed(distribution):
        return ()
    if multivariate.kind_of(distribution):
        return (multivariate.width_of(distribution),)
    return _elements(distribution).shape


def is_multivariate(distribution: Any) -> bool:
    if isinstance(distribution, Mixture):
        return any(map(is_multivariate, distribution.components))
    if isinstance(distribution, Empirical):
        return distribution.values.ndim == 2
    return bool(multivariate.kind_of(distribution))


def is_fixed(distribution: Any) -> bool:
    """Whether it is a plain number, given in the place of a distribution."""
    plain = isinstance(distribution, np.ndarray) and not distribution.ndim
    number = plain or isinstance(distribution, Real | np.bool_)
    return number and not quantile_function(distribution)


def labels(distribution: Any) -> Labels:
    """What the model gets in the place of the law's values 0, 1, 2, …, if anything."""
    if not isinstance(distribution, Mixture):
        return labels_of(distribution) if isinstance(distribution, Empirical) else ()
    return tuple({label: 0 for part in distribution.components for label in labels(part)})


def in_labels(distribution: Any, wanted: Labels) -> Any:
    """The distribution, with its labels numbered as among those of the input that it is for."""
    if isinstance(distribution, Mixture) and wanted:
        parts = [in_labels(part, wanted) for part in distribution.components]
        return Mixture(parts, weights=distribution.weights)
    if bool(labels(distribution)) != bool(wanted):
        raise DefinitionError("One of its distributions has labels, and another has numbers.")
    return relabelled(distribution, wanted) if wanted else distribution


def adapt(distribution: Any, shape: Shape) -> Law:
    """The law of an array of this shape."""
    if isinstance(distribution, Law):
        return distribution
    if isinstance(distribution, Trace):
        return Recorded(distribution.values)
    if is_fixed(distribution):
        return Fixed.at(distribution)
    if isinstance(distribution, Mixture):
        parts = tuple(adapt(part, shape) for part in distribution.components)
        return Mixed(parts, distribution.weights)
    if is_multivariate(distribution) and shape[-1:] != own_shape(distribution):
        raise DefinitionError(f"Rows of {own_shape(distribution)[0]} do not fit shape {shape}.")
    if isinstance(distribution, Empirical):
        return empirical(distribution)
    if is_multivariate(distribution):
        return multivariate.multivariate(distribution, math.prod(shape[:-1]))
    laws = _elements(distribution)
    if laws.shape == ():
        return laws.item()
    try:
        return independent(list(np.broadcast_to(laws, shape or (1,)).ravel()))
    except ValueError:
        raise DefinitionError(
            f"The distribution's parameters have shape {laws.shape}, which does not fit an input "
            f"of shape {shape}."
        ) from None


def _elements(distribution: Any) -> Array:
    """An array of univariate laws."""
    if (found := parameters.named(distribution)) is not None:
        return _families(found)
    kernels = all(hasattr(distribution, name) for name in ("dataset", "weights", "covariance"))
    if kernels and not quantile_function(distribution):
        centres = arrays.complete(distribution.dataset[0], "A kernel density").astype(float)
        width = math.sqrt(distribution.covariance.item())
        return np.array(Smoothed(width, centres, distribution.weights), dtype=object)
    generator = getattr(distribution, "dist", distribution)
    if not (hasattr(distribution, "kwds") and hasattr(generator, "shapes")):
        return _listed(generator, 0.0) if hasattr(generator, "xk") else _foreign(distribution)
    shapes, loc, scale = parameters.arguments(distribution)
    loc, scale = (arrays.numbers(x, "A location or scale").astype(float) for x in (loc, scale))
    if hasattr(generator, "xk"):
        return _listed(generator, loc)
    given = (*distribution.args, *distribution.kwds.values())
    counts = hasattr(generator, "pmf")
    if not (counts and loc.any()) and not any(hasattr(x, "to_numpy") for x in given):
        return _foreign(distribution)
    shapes = [arrays.plain(x) if hasattr(x, "to_numpy") else x for x in shapes]
    if not counts:
        return _foreign(generator(*shapes, loc=loc, scale=scale))
    return np.asarray(np.frompyfunc(moved, 2, 1)(_foreign(generator(*shapes)), loc), dtype=object)


def _listed(generator: Any, loc: Any) -> Array:
    values, masses = np.asarray(generator.xk), np.asarray(generator.pk, dtype=float)
    check_listed(values, "A discrete distribution")
    make = np.frompyfunc(lambda by: _checked(Listed.of(values.astype(float) + by, masses)), 1, 1)
    return np.asarray(make(loc), dtype=object)


def _families(found: parameters.Named) -> Array:
    name = found.name

    def make(loc: float, scale: float, *shapes: float) -> Univariate:
        return family(name, tuple(map(float, shapes)), float(loc), float(scale))

    try:
        given = np.broadcast_arrays(found.loc, found.scale, *found.shapes)
    except ValueError as error:
        raise DefinitionError(f"stats.{name} has invalid parameters: {error}") from None
    if not given[0].size:
        raise DefinitionError(f"stats.{name} has invalid parameters: an array of them is empty.")
    with np.errstate(invalid="ignore"):
        return np.asarray(np.frompyfunc(make, len(given), 1)(*given), dtype=object)


@lru_cache(maxsize=1024)
def family(name: str, shapes: tuple[float, ...], loc: float, scale: float) -> Univariate:
    """A spread of 0, which SciPy refuses, is how users switch off one uncertainty."""
    law = Family(name, shapes, loc, scale)
    if not np.isfinite([loc, scale]).all() or np.isnan(evolve(law, scale=scale or 1).support).any():
        why = parameters.fault(name, shapes, loc, scale)
        raise DefinitionError(f"{law.describe()} has invalid parameters: {why}.")
    if not scale:
        return Constant.at(loc)
    if not np.isfinite(shapes).all():  # a bound may be infinite, but little else
        _checked(law)
    if law.discrete and name in _WIDE:
        # SciPy's binomial quantiles are all 0 once 1 − p rounds to 1.
        whole = name == "randint" or (name == "binom" and 1 - shapes[1] == 1)
        low, high = law.support if whole else (0, law.expectation)
        check_exact(low, high, law.describe())
    return law


def _foreign(distribution: Any) -> Array:
    if isinstance(distribution, type):
        raise DefinitionError(
            f"{distribution.__name__} is a class, not a distribution. "
            f"Call it: {distribution.__name__}(...)."
        )
    quantile = quantile_function(distribution)
    if not callable(quantile):
        raise DefinitionError(
            f"A {type(distribution).__name__} is not a distribution: it has no ppf or icdf method. "
            "Use one such as scipy.stats.expon(scale=2), vr.Empirical(values) to draw from data, "
            "vr.Trace(values) to read it in order, or one number for a fixed parameter."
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
    if law.discrete and law.atoms is None:
        check_exact(quartiles[0], quartiles[2], law.describe())
    return law
