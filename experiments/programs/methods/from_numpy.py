"""The methods of NumPy's `Generator` and `RandomState`, by inversion.

A function that returns NotImplemented leaves the call to the original, which is written in terms of
other methods. So are those named in COMPOSED.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.programs.methods.families import FAMILIES
from vrtkit.experiments.programs.methods.sources import Declined, Source

_MOST_CATEGORIES, _NUMBER = 64, (float, int)
COMPOSED = {"bytes", "multivariate_normal", "permutation", "rand", "randn", "random_integers"}


def variates(
    source: Source,
    family: str,
    size: Any,
    shapes: tuple[Any, ...] = (),
    loc: Any = 0,
    scale: Any = 1,
) -> Any:
    """A Python number if there is no size and no array, as NumPy gives."""
    plain = isinstance(loc, _NUMBER) and isinstance(scale, _NUMBER)
    for each in shapes:
        plain = plain and isinstance(each, _NUMBER)
    if plain:
        if not (0 <= scale < math.inf and math.isfinite(loc)):
            raise Declined
        if size is None:
            x = source.one(family, shapes, loc, scale)
            return x if type(x) is int else float(x)
        return source.many(family, shapes, loc, scale, _shape(size))
    at, by, *others = arrays = [_numbers(each) for each in (loc, scale, *shapes)]
    if not (np.isfinite(at).all() and ((by >= 0) & (by < np.inf)).all()):
        raise Declined
    shifted = at if FAMILIES[family].discrete else at.astype(float, copy=False)
    found = source.many(family, tuple(others), shifted, by, _shape(size, *arrays))
    return found.item() if size is None and not found.ndim else found


def _numbers(value: Any) -> Array:
    if (array := np.asarray(value)).dtype.kind not in "iuf":
        raise Declined
    return array.astype(float if array.dtype.kind == "f" else np.int64, copy=False)


def _shape(size: Any, *parameters: Array) -> tuple[int, ...]:
    own = np.broadcast_shapes(*(each.shape for each in parameters)) if parameters else ()
    if size is None:
        return own
    shape = (size,) if type(size) is int else tuple(map(operator.index, np.atleast_1d(size)))
    if min(shape, default=0) < 0 or (own and np.broadcast_shapes(shape, own) != shape):
        raise Declined
    return shape


def _standard(family: str) -> Callable[..., Any]:
    def draw(source: Source, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        return _typed(source, family, (), size, dtype, out)

    return draw


def _typed(
    source: Source, family: str, shapes: tuple[Any, ...], size: Any, dtype: Any, out: Any
) -> Any:
    if dtype is np.float64 and out is None:
        return variates(source, family, size, shapes)
    kind = np.dtype(dtype)
    fits = out is None or (out.dtype == kind and (size is None or _shape(size) == out.shape))
    if kind not in (np.float32, np.float64) or not fits:
        raise Declined
    x = np.asarray(variates(source, family, size if out is None else out.shape, shapes), kind)
    if family == "uniform":
        np.minimum(x, np.nextafter(kind.type(1), kind.type(0)), out=x)
    if out is not None:
        out[...] = x
    return out if out is not None else x if x.ndim or size is not None else x.item()


def _located(family: str) -> Callable[..., Any]:
    return lambda source, loc=0.0, scale=1.0, size=None: variates(
        source, family, size, (), loc, scale
    )


def _scaled(family: str) -> Callable[..., Any]:
    return lambda source, scale=1.0, size=None: variates(source, family, size, (), 0, scale)


def _plain(value: Any) -> Any:
    """Something to do arithmetic on."""
    return value if isinstance(value, _NUMBER) else _numbers(value)


def uniform(source: Source, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    return variates(source, "uniform", size, (), low, _plain(high) - _plain(low))


def triangular(source: Source, left: Any, mode: Any, right: Any, size: Any = None) -> Any:
    left, width = _plain(left), _plain(right) - _plain(left)
    if not (width > 0 if isinstance(width, _NUMBER) else np.all(width > 0)):
        raise Declined
    return variates(source, "triang", size, ((_plain(mode) - left) / width,), left, width)


def lognormal(source: Source, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
    scale = math.exp(mean) if isinstance(mean, _NUMBER) else np.exp(_numbers(mean))
    return variates(source, "lognorm", size, (sigma,), 0, scale)


def integers(
    source: Source,
    low: Any,
    high: Any = None,
    size: Any = None,
    dtype: Any = np.int64,
    endpoint: bool = False,
) -> Any:
    low, high = (0, low) if high is None else (low, high)
    limits = np.iinfo(dtype)
    if size is None and isinstance(low, Integral) and isinstance(high, Integral):
        start, stop = int(low), int(high) + bool(endpoint)
        if start < limits.min or stop - 1 > limits.max:
            raise Declined
        value = start + source.index(stop - start)
        return value if dtype is int else limits.dtype.type(value)
    low, high = np.asarray(low), np.asarray(high)
    whole = low.dtype.kind in "iu" and high.dtype.kind in "iu"
    if not whole or max(np.abs(low, dtype=float).max(), np.abs(high, dtype=float).max()) > 2**53:
        raise Declined
    low, high = low.astype(np.int64), high.astype(np.int64) + bool(endpoint)
    if int(low.min()) < limits.min or int(high.max()) - 1 > limits.max:
        raise Declined
    found = np.asarray(low + source.indices(high - low, _shape(size, low, high)), dtype)
    return found[()] if size is None else found


def randint(source: Source, low: Any, high: Any = None, size: Any = None, dtype: Any = int) -> Any:
    return integers(source, low, high, size, dtype)


def shuffle(source: Source, x: Any, axis: int = 0) -> None:
    if type(x) is np.ndarray and x.ndim:
        x[...] = x.take(source.order(x.shape[axis]), axis)
    elif type(x) is list and axis == 0:
        x[:] = [x[i] for i in source.order(len(x)).tolist()]
    else:
        raise Declined


def choice(
    source: Source,
    a: Any,
    size: Any = None,
    replace: bool = True,
    p: Any = None,
    axis: int = 0,
    shuffle: bool = True,
) -> Any:
    if replace or p is not None:
        return NotImplemented
    items, shape = np.asarray(a), _shape(size)
    count, wanted = items.shape[axis] if items.ndim else operator.index(a), math.prod(shape)
    if not 0 < wanted <= count or (size is not None and not shape):
        raise Declined
    if count <= 8 * wanted:
        picked = source.order(count)[:wanted]
    else:
        # Fisher and Yates's shuffle, cut short, and noting only the items that it has moved.
        picked, moved = source.indices(count - np.arange(wanted), (wanted,)), dict[int, int]()
        for turn, at in enumerate((picked + np.arange(wanted)).tolist()):
            picked[turn], moved[at] = moved.get(at, at), moved.get(turn, turn)
    found = picked.item() if size is None else picked.reshape(shape)
    return items.take(found, axis) if items.ndim else found


def dirichlet(source: Source, alpha: Any, size: Any = None) -> Array:
    alpha = _numbers(alpha)
    if alpha.ndim != 1 or alpha.max() < 0.1:  # the gammas could then all underflow
        raise Declined
    gammas = source.many("gamma", (alpha,), 0, 1, (*_shape(size), len(alpha)))
    return gammas / gammas.sum(axis=-1, keepdims=True)


def multinomial(source: Source, n: Any, pvals: Any, size: Any = None) -> Array:
    """Each count is binomial, given those before it. The last chance is whatever is left."""
    chances, shape = _numbers(pvals).astype(float), _shape(size)
    if chances.ndim != 1 or not 0 < len(chances) <= _MOST_CATEGORIES or operator.index(n) < 0:
        raise Declined
    if not ((chances >= 0) & (chances <= 1)).all() or chances[:-1].sum() > 1 + 1e-12:
        raise Declined
    counts, left, rest = np.empty((*shape, len(chances)), np.int64), np.full(shape, n), 1.0
    for category, chance in enumerate(chances[:-1].tolist()):
        share = min(chance / rest, 1.0) if rest > 0 else 0.0
        counts[..., category] = source.many("binom", (left, share), 0, 1, shape)
        left, rest = left - counts[..., category], rest - chance
    counts[..., -1] = left
    return counts


_SHARED: dict[str, Callable[..., Any]] = {
    "uniform": uniform,
    "normal": _located("norm"),
    "logistic": _located("logistic"),
    "laplace": _located("laplace"),
    "gumbel": _located("gumbel_r"),
    "exponential": _scaled("expon"),
    "rayleigh": _scaled("rayleigh"),
    "standard_normal": _standard("norm"),
    "standard_exponential": lambda s, size=None, dtype=np.float64, method="zig", out=None: _typed(
        s, "expon", (), size, dtype, out
    ),
    "standard_gamma": lambda s, shape, size=None, dtype=np.float64, out=None: _typed(
        s, "gamma", (shape,), size, dtype, out
    ),
    "standard_cauchy": lambda s, size=None: variates(s, "cauchy", size),
    "standard_t": lambda s, df, size=None: variates(s, "t", size, (df,)),
    "gamma": lambda s, shape, scale=1.0, size=None: variates(s, "gamma", size, (shape,), 0, scale),
    "chisquare": lambda s, df, size=None: variates(s, "chi2", size, (df,)),
    "f": lambda s, dfnum, dfden, size=None: variates(s, "f", size, (dfnum, dfden)),
    "beta": lambda s, a, b, size=None: variates(s, "beta", size, (a, b)),
    "weibull": lambda s, a, size=None: variates(s, "weibull_min", size, (a,)),
    "pareto": lambda s, a, size=None: variates(s, "lomax", size, (a,)),
    "power": lambda s, a, size=None: variates(s, "powerlaw", size, (a,)),
    "lognormal": lognormal,
    "triangular": triangular,
    "poisson": lambda s, lam=1.0, size=None: variates(s, "poisson", size, (lam,)),
    "binomial": lambda s, n, p, size=None: variates(s, "binom", size, (n, p)),
    "geometric": lambda s, p, size=None: variates(s, "geom", size, (p,)),
    "negative_binomial": lambda s, n, p, size=None: variates(s, "nbinom", size, (n, p)),
    "dirichlet": dirichlet,
    "multinomial": multinomial,
    "shuffle": shuffle,
}
GENERATOR: dict[str, Callable[..., Any]] = _SHARED | {
    "random": _standard("uniform"),
    "integers": integers,
    "choice": choice,
}
RANDOM_STATE = _SHARED | {"random_sample": _standard("uniform"), "randint": randint}
