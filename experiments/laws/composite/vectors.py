"""SciPy's joint laws besides the normal. Each makes an element given those before it."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.experiments.laws.composite.mixtures import Smoothed
from vrtkit.experiments.laws.family import STANDARD_NORMAL, Family
from vrtkit.experiments.laws.listed import Constant
from vrtkit.experiments.laws.numerics import counts, matrices, tails


class Vector(Law):
    """A law of `width` elements. Over more positions it stands for independent copies."""

    @property
    @abstractmethod
    def width(self) -> int: ...

    @abstractmethod
    def _invert(self, u: Array, variates: int) -> Array:
        """From uniforms (width, copies, rows), in a run of so many variates of each element."""

    @abstractmethod
    def _log_density(self, x: Array) -> Array:
        """From values (width, copies, rows) to (copies, rows)."""

    @abstractmethod
    def _margin(self, element: int) -> Univariate: ...

    def _by_element(self, x: Array) -> Array:
        return x.reshape(-1, self.width, x.shape[1]).swapaxes(0, 1)

    def inverter(self, rows: int, positions: int) -> Inverter:
        variates = rows * positions // self.width
        return lambda u: self._invert(self._by_element(u), variates).swapaxes(0, 1).reshape(u.shape)

    def log_density(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._log_density(self._by_element(x)).sum(axis=0)

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return (self._margin(position % self.width),)


def spherical_t(u: Array, df: float, variates: int) -> Array:
    """Uncorrelated elements of a multivariate t. Given k of them, the next is a t on df + k."""
    y, squares = np.empty(u.shape), np.full(u.shape[1:], df)
    for k, own in enumerate(u):
        t = Family("t", (df + k,)).inverter(variates, 1)(own)
        y[k] = np.clip(t * np.sqrt(squares / (df + k)), -1e150, 1e150)
        squares += y[k] * y[k]
    return y


def log_t(white: Array, df: float) -> Array:
    """The log density of such elements."""
    d = len(white)
    level = math.lgamma((df + d) / 2) - math.lgamma(df / 2) - d / 2 * math.log(df * math.pi)
    return level - (df + d) / 2 * np.log1p(np.square(white).sum(axis=0) / df)


@frozen(slots=False)
class MultivariateT(Vector):
    df: float
    loc: Array = array_field()
    shape: Array = array_field()

    @property
    def width(self) -> int:
        return len(self.loc)

    @cached_property
    def _root(self) -> matrices.Root:
        return matrices.root(self.shape)

    @property
    def singular(self) -> bool:
        return self._root.singular

    def _invert(self, u: Array, variates: int) -> Array:
        y = spherical_t(u, self.df, variates)
        return self.loc[:, None, None] + np.tensordot(self._root.factor, y, 1)

    def _log_density(self, x: Array) -> Array:
        white = self._root.whitened(x - self.loc[:, None, None])
        return log_t(white, self.df) - self._root.log_determinant

    def _margin(self, element: int) -> Univariate:
        loc, scale = float(self.loc[element]), math.sqrt(self.shape[element, element])
        return Family("t", (self.df,), loc, scale) if scale else Constant.at(loc)

    def describe(self) -> str:
        return f"multivariate t({self.df:.4g})"


@frozen(slots=False)
class Dirichlet(Vector):
    """Each element breaks a beta share off what is left, so the last uniform goes unused."""

    alpha: Array = array_field()

    @property
    def width(self) -> int:
        return len(self.alpha)

    @property
    def surface(self) -> str:
        return f"the shares of {self.width} parts"

    def _invert(self, u: Array, variates: int) -> Array:
        x, left = np.empty(u.shape), np.ones(u.shape[1:])
        for k in range(self.width - 1):
            a, b = float(self.alpha[k]), float(self.alpha[k + 1 :].sum())
            share = Family("beta", (a, b)).inverter(variates, 1)(u[k])
            rest = 1 - share
            # Next to 1, the share has lost the digits of what it leaves.
            if (near := rest < 1e-3).any():
                mirrored = tails.join(*tails.split(u[k][near])[::-1])
                rest[near] = Family("beta", (b, a)).inverter(variates, 1)(mirrored)
            x[k], left = left * share, left * rest
        x[-1] = left
        return x

    def _log_density(self, x: Array) -> Array:
        level = math.lgamma(self.alpha.sum()) - sum(map(math.lgamma, self.alpha))
        return level + np.tensordot(self.alpha - 1, np.log(np.maximum(x, 1e-320)), 1)

    def _margin(self, element: int) -> Univariate:
        own, rest = float(self.alpha[element]), float(np.delete(self.alpha, element).sum())
        return Family("beta", (own, rest)) if rest else Constant.at(1.0)

    def describe(self) -> str:
        return f"dirichlet({_shown(self.alpha)})"


@frozen(slots=False)
class Multinomial(Vector):
    """`n` is (rows,) and `p` is (width, rows), where one row may serve for all."""

    n: Array = array_field()
    p: Array = array_field()

    @property
    def width(self) -> int:
        return len(self.p)

    @property
    def integer(self) -> bool:
        return True

    def _invert(self, u: Array, variates: int) -> Array:
        x, left = np.empty(u.shape), np.broadcast_to(self.n, u.shape[1:]).astype(float)
        ahead = np.cumsum(self.p[::-1], axis=0)[::-1]
        for k in range(self.width - 1):
            x[k] = counts.binomial(u[k], left, self.p[k] / np.maximum(ahead[k], 1e-300))
            left -= x[k]
        x[-1] = left
        return x

    def _log_density(self, x: Array) -> Array:
        from scipy.special import gammaln, xlogy

        terms = (xlogy(x, self.p[:, None]) - gammaln(x + 1)).sum(axis=0) + gammaln(self.n + 1)
        return np.where((x.sum(axis=0) == self.n) & (x >= 0).all(axis=0), terms, -np.inf)

    def _margin(self, element: int) -> Univariate:
        return Family("binom", (float(self.n[0]), float(self.p[element, 0])))

    def row_means(self, position: int) -> Array:
        return self.n * self.p[position % self.width]

    def take(self, rows: Array) -> Law:
        return evolve(self, n=self.n[rows], p=self.p[:, rows]) if len(self.n) > 1 else self

    def describe(self) -> str:
        return f"multinomial({self.n[0]:g}, [{_shown(self.p[:, 0])}])"


@frozen(slots=False)
class Kernels(Vector):
    """A kernel density estimate. The first uniform picks one of the `centres`, as in a mixture."""

    centres: Array = array_field()
    weights: Array = array_field()
    covariance: Array = array_field()

    @property
    def width(self) -> int:
        return len(self.centres)

    @cached_property
    def _root(self) -> matrices.Root:
        return matrices.root(self.covariance)

    def _invert(self, u: Array, variates: int) -> Array:
        chosen, first = tails.pick(u[0], self.weights)
        z = STANDARD_NORMAL.inverter(variates, 1)(np.concatenate([first[None], u[1:]]))
        return self.centres[:, chosen] + np.tensordot(self._root.factor, z, 1)

    def _log_density(self, x: Array) -> Array:
        white, total = self._root.whitened(x), np.full(x.shape[1:], -np.inf)
        for centre, weight in zip(self._root.whitened(self.centres).T, self.weights, strict=True):
            squares = np.square(white - centre[:, None, None]).sum(axis=0)
            total = np.logaddexp(total, np.log(weight) - squares / 2)
        return total - self._root.log_determinant - self.width * math.log(2 * math.pi) / 2

    def _margin(self, element: int) -> Univariate:
        width = math.sqrt(self.covariance[element, element])
        return Smoothed(width, self.centres[element], self.weights)

    def describe(self) -> str:
        return f"kernel density of {len(self.weights):,} rows"


def _shown(values: Any) -> str:
    return ", ".join(f"{value:.4g}" for value in values[:4]) + ", …" * (len(values) > 4)
