"""Copulas of the form ψ(Σ φ(uᵢ)), where φ is the inverse of ψ.

Given n variables whose φ add up to s, the next has P(φ > t) = ψ⁽ⁿ⁾(s + t) / ψ⁽ⁿ⁾(s), and the
density is |ψ⁽ᵈ⁾(s)| Π |φ′(uᵢ)|. All is done in logs, which keeps both tails and a large θ in range.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.dependent.elliptical import Copula
from vrtkit.experiments.laws.numerics import roots, tails


def _log(u: Array) -> Array:
    lower, upper = tails.split(u)
    return np.where(upper < 0.5, np.log1p(-np.minimum(upper, 0.5)), np.log(lower))


def _from_log(log: Array) -> Array:
    return tails.join(np.exp(log), -np.expm1(log))


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-np.maximum(x, 1e-305)))


@frozen
class Clayton(Copula):
    """φ(u) = u^−θ − 1."""

    theta: float

    def tie(self, u: Array, variates: int) -> Array:
        theta = self.theta
        rises = -theta / (1 + theta * np.arange(len(u)))[:, None] * _log(u)
        before = np.cumsum(np.vstack([np.zeros_like(rises[:1]), rises[:-1]]), axis=0)  # log(1 + s)
        if theta > 0:
            return _from_log(-np.logaddexp(0, before + _log_expm1(rises)) / theta)
        total = np.logaddexp(_log_expm1(-before) + before, before + rises)
        near = np.log1p(np.maximum(np.exp(before) * np.expm1(rises), -0.5))
        return _from_log(-np.where(total < -0.5, total, near) / theta)

    def log_density(self, u: Array) -> Array:
        theta, logs, d = self.theta, _log(u), len(u)
        total = np.logaddexp.reduce(_log_expm1(-theta * logs), axis=0, initial=0.0)
        level = np.log1p(theta * np.arange(d)).sum()
        return level - (1 + theta) * logs.sum(axis=0) - (d + 1 / theta) * total

    @property
    def obstacle(self) -> str:
        why = "a Clayton copula with a negative theta rules out values that move with the marginals"
        return why * (self.theta < 0)


class _Powers:
    """Σ aₖ xᵏ, for k from 1 and positive aₖ, and how its log grows with that of x."""

    def __init__(self, log_coefficients: Array, log_x: Array) -> None:
        self._k = np.arange(1, len(log_coefficients) + 1)[:, None]
        terms = log_coefficients[:, None] + self._k * log_x
        top = terms.max(axis=0)
        self.log = top + np.log(np.exp(terms - top).sum(axis=0))
        self._shares = terms - self.log

    def growth(self, by: Array, some: Array) -> tuple[Array, Array]:
        """The rise in its log as log x rises by so much, and the slope of that."""
        terms = self._shares[:, some] + self._k * by
        top = terms.max(axis=0)
        weights = np.exp(terms - top)
        rise = top + np.log(total := weights.sum(axis=0))
        if (near := np.abs(by) < 1e-4).any():
            shares = np.exp(self._shares[:, some[near]])
            rise[near] = np.log1p((shares * np.expm1(self._k * by[near])).sum(axis=0))
        return rise, self._k[:, 0] @ weights / total


@lru_cache(maxsize=32)
def _coefficients(alpha: float | None, most: int) -> list[Array]:
    """The logs of those in the first so many derivatives of Gumbel's ψ, or else of Frank's."""
    found = [np.array([math.log(alpha or 1)])]
    for n in range(1, most):
        k, last = np.arange(1, n + 1), found[-1]
        same, higher = (k, k) if alpha is None else (n - alpha * k, alpha)
        parts = np.append(last + np.log(same), -np.inf), np.append(-np.inf, last + np.log(higher))
        found.append(np.logaddexp(*parts))
    return found


@frozen
class Gumbel(Copula):
    """φ(u) = (−log u)^θ, and |ψ⁽ⁿ⁾(s)| is e⁻ˣ s⁻ⁿ times a polynomial in x = s^(1/θ)."""

    theta: float

    def tie(self, u: Array, variates: int) -> Array:
        logs, out = _log(u), u.copy()
        log_x = np.log(-logs[0])
        for n, own in enumerate(_coefficients(1 / self.theta, len(u) - 1), start=1):
            rise = self._rise(n, _Powers(own, log_x), np.exp(log_x), -logs[n])
            out[n] = _from_log(-np.exp(log_x + _log_expm1(self.theta * rise) / self.theta))
            log_x = log_x + rise
        return out

    def _rise(self, n: int, powers: _Powers, x: Array, fall: Array) -> Array:
        """The rise in log x by which the log of the n-th derivative falls by so much."""

        def short(r: Array, some: Array) -> tuple[Array, Array]:
            (rise, slope), more = powers.growth(r, some), x[some] * np.expm1(r)
            value = more + n * self.theta * r - rise - fall[some]
            return value, more + x[some] + n * self.theta - slope

        most = np.minimum(np.log1p(fall / x), fall / (n * (self.theta - 1)))
        return roots.solve(short, np.zeros(len(x)), most, most)

    def log_density(self, u: Array) -> Array:
        theta, logs, d = self.theta, _log(u), len(u)
        log_x = np.logaddexp.reduce(theta * np.log(-logs), axis=0) / theta
        powers = _Powers(_coefficients(1 / theta, d)[-1], log_x)
        slopes = (math.log(theta) + (theta - 1) * np.log(-logs) - logs).sum(axis=0)
        return powers.log - np.exp(log_x) - d * theta * log_x + slopes


@frozen
class Frank(Copula):
    """e^−φ(u) = (1 − e^−θu) / (1 − e^−θ), and θ |ψ⁽ⁿ⁾(s)| is a polynomial in y = e^θψ(s) − 1.

    A negative θ is the positive one with the second variable turned over.
    """

    theta: float

    def _turned(self, u: Array) -> Array:
        return u if self.theta > 0 else np.vstack([u[:1], tails.join(*tails.split(u[1:])[::-1])])

    def tie(self, u: Array, variates: int) -> Array:
        theta, u = abs(self.theta), self._turned(u)
        logs, out = _log(u), u.copy()
        log_y = _log_expm1(theta * tails.split(u[0])[0])
        for n, own in enumerate(_coefficients(None, len(u) - 1), start=1):
            fall = self._fall(_Powers(own, log_y), logs[n])
            t = np.logaddexp(0, _log_expm1(-fall) - np.logaddexp(0, log_y))
            upper = np.log1p(-np.expm1(-t) * math.expm1(theta)) / theta
            near = np.log1p(np.maximum(math.expm1(-theta) * np.exp(-t), -0.5))
            far = np.log(np.exp(-theta - t) - np.expm1(-t))
            out[n] = tails.join(-np.where(far < -0.5, far, near) / theta, upper)
            log_y = log_y + fall
        return self._turned(out)

    @staticmethod
    def _fall(powers: _Powers, log: Array) -> Array:
        """The change in log y that changes the polynomial's log by so much."""

        def short(r: Array, some: Array) -> tuple[Array, Array]:
            rise, slope = powers.growth(r, some)
            return rise - log[some], slope

        return roots.solve(short, log, np.zeros(len(log)), log)

    def log_density(self, u: Array) -> Array:
        theta, (lower, upper) = abs(self.theta), tails.split(self._turned(u))
        own = _log_expm1(theta * lower)
        # φ is log(1 + (1 − e^−θ(1 − u)) / (e^θu − 1)), and 1 / y is e^s / (1 − e^−θ) − 1.
        s = np.logaddexp(0, np.log(-np.expm1(-theta * upper)) - own).sum(axis=0)
        log_y = -np.logaddexp(_log_expm1(s), -theta) + math.log(-math.expm1(-theta))
        powers = _Powers(_coefficients(None, len(u))[-1], log_y)
        return powers.log + (len(u) - 1) * math.log(theta) - own.sum(axis=0)
