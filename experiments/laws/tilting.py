"""Exponential tilting: f_t(x) = exp(t x) f(x) / M(t).

Within the usual families a tilt only moves the mean, so each family is described by the mean that
a tilt gives and by its member with a given mean.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.experiments.laws.composite.joint import Correlated, Mixed, independent, scores
from vrtkit.experiments.laws.composite.vectors import Vector
from vrtkit.experiments.laws.family import STANDARD_NORMAL, Family
from vrtkit.experiments.laws.invertible import Invertible
from vrtkit.experiments.laws.listed import Listed
from vrtkit.experiments.laws.numerics import tails
from vrtkit.taxonomy.errors import DefinitionError


@frozen
class Tilts:
    """All the tilts of one law. They exist for t below `limit`."""

    mean: Callable[[float], float]
    with_mean: Callable[[float], Univariate]
    limit: float = math.inf
    direct: Callable[[float], Univariate] | None = None  # where a mean would have to be solved for

    def at(self, t: float) -> Univariate:
        return self.direct(t) if self.direct else self.with_mean(self.mean(t))


def tilts(law: Univariate) -> Tilts | None:
    """The law's tilts, if they can be sampled."""
    if isinstance(law, Family) and law.name in _FAMILIES:
        return _FAMILIES[law.name](law)
    spaced = law.integer or (law.discrete and isinstance(law, Family))
    if law.atoms is not None or (spaced and np.ptp(law.support) <= 10_000):
        return _finite(law)
    return None


def tilted(law: Law, positions: int, t: float) -> Law:
    """The law tilted by exp(t × the sum of its positions)."""
    parts = _tilts_by_position(law, positions)
    limit = min(part.limit for part, _ in parts)
    if t >= limit:
        raise DefinitionError(f"{law.describe()} can be tilted only by less than {limit:g}.")
    made = {(part, gain): part.at(t * gain) for part, gain in set(parts)}
    margins = independent([made[pair] for pair in parts])
    return evolve(law, margins=margins) if isinstance(law, Correlated) else margins


def tilt_for_mean(laws: Sequence[tuple[Law, int]], target: float) -> float:
    """The common tilt under which the sum of all these laws' positions has the target mean."""
    parts = Counter(pair for law, positions in laws for pair in _tilts_by_position(law, positions))

    def mean(t: float) -> float:
        return sum(count * part.mean(t * gain) for (part, gain), count in parts.items())

    return _solve(mean, target, min(part.limit for part, _ in parts))


def _tilts_by_position(law: Law, positions: int) -> list[tuple[Tilts, float]]:
    """Each position's tilts, and the factor by which its neighbours amplify a tilt."""
    if isinstance(law, Vector) or law.parents:
        raise DefinitionError(
            f"A tilt of {law.describe()} is no law of its own kind. Give a proposal to "
            "vr.importance_sampling, or let vr.cross_entropy fit one."
        )
    margins = [law.marginals(i)[0] for i in range(positions)]
    found = {margin: tilts(margin) for margin in set(margins)}
    gains = np.ones(positions)
    if isinstance(law, Correlated):
        deviation = np.array([margin.standard[2] for margin in margins])
        gains = law.correlation @ deviation / deviation
    parts = [part for margin in margins if (part := found[margin])]
    normal = all(margin.standard[0] == STANDARD_NORMAL for margin in found)
    if (
        isinstance(law, Mixed)
        or (isinstance(law, Correlated) and not normal)
        or len(parts) < positions
    ):
        raise DefinitionError(
            f"{law.describe()} has no tilt in closed form. Those that do: "
            f"{', '.join(_FAMILIES)}, the multivariate normal and any finite discrete law. "
            "Give a proposal to vr.importance_sampling, or let vr.cross_entropy fit one."
        )
    return list(zip(parts, gains.tolist(), strict=True))


def _solve(mean: Callable[[float], float], target: float, limit: float = math.inf) -> float:
    from scipy.optimize import brentq

    sign = 1.0 if target > mean(0.0) else -1.0
    near = 0.0
    for power in range(-40, 60):
        far = min(sign * 2.0**power, (near + limit) / 2)
        if far >= limit:
            break
        if sign * (mean(far) - target) > 0:
            tolerances = {"xtol": 1e-300, "rtol": 1e-14, "maxiter": 2000}
            return float(brentq(lambda t: mean(t) - target, near, far, **tolerances))
        near = far
    raise DefinitionError(
        f"No tilt gives a mean of {target:g}: it must lie strictly inside the range of the values."
    )


def _exp(t: float) -> float:
    return math.exp(min(t, 700))


def _normal(law: Family) -> Tilts:
    return Tilts(lambda t: law.loc + law.scale**2 * t, lambda mean: evolve(law, loc=mean))


def _gamma(law: Family) -> Tilts:
    shape, unit = (law.shapes or (1.0,))[0], 1.0
    if law.name == "chi2":
        shape, unit = shape / 2, 2.0
    scale = law.scale * unit
    return Tilts(
        lambda t: law.loc + shape * scale / (1 - scale * t),
        lambda mean: evolve(law, scale=(mean - law.loc) / shape / unit),
        limit=1 / scale,
    )


def _binomial(law: Family) -> Tilts:
    *trials, p = law.shapes
    n = trials[0] if trials else 1
    return Tilts(
        lambda t: law.loc + (n * p / (p + (1 - p) * _exp(-t)) if p else 0),
        lambda mean: evolve(law, shapes=(*trials, (mean - law.loc) / n)) if n else law,
    )


def _poisson(law: Family) -> Tilts:
    return Tilts(
        lambda t: law.loc + law.shapes[0] * _exp(t),
        lambda mean: evolve(law, shapes=(mean - law.loc,)),
    )


def _negative_binomial(law: Family) -> Tilts:
    *successes, p = law.shapes
    n, start = (successes[0], law.loc) if successes else (1, law.loc + 1)
    return Tilts(
        lambda t: start + n / (1 - (1 - p) * _exp(t)) - n,
        lambda mean: evolve(law, shapes=(*successes, n / (n + mean - start))),
        limit=-math.log1p(-p) if p < 1 else math.inf,
    )


def _solved(at: Callable[[float], Univariate]) -> Tilts:
    """Tilts whose mean cannot be inverted in closed form."""

    def mean(t: float) -> float:
        return at(t).expectation

    return Tilts(mean, lambda goal: at(_solve(mean, goal)), direct=at)


def _uniform(law: Family) -> Tilts:
    return _solved(lambda t: Ramp(t * law.scale, law.loc, law.scale))


def _finite(law: Univariate) -> Tilts:
    atoms = law.lattice(*law.support) if law.atoms is None else law.atoms
    log_mass = law.call("logpdf", atoms)
    atoms, log_mass = atoms[log_mass > -np.inf], log_mass[log_mass > -np.inf]
    if len(atoms) == 1:
        return Tilts(lambda t: float(atoms[0]), lambda mean: law)

    def at(t: float) -> Univariate:
        exponent = log_mass + t * (atoms - atoms[0])
        mass = np.exp(exponent - exponent.max())
        # A mass that underflowed would read as a value that is never drawn.
        return Listed(atoms, np.maximum(mass / mass.sum(), 1e-300))

    return _solved(at)


_FAMILIES: dict[str, Callable[[Family], Tilts]] = {
    "norm": _normal,
    "expon": _gamma,
    "gamma": _gamma,
    "erlang": _gamma,
    "chi2": _gamma,
    "uniform": _uniform,
    "bernoulli": _binomial,
    "binom": _binomial,
    "poisson": _poisson,
    "geom": _negative_binomial,
    "nbinom": _negative_binomial,
}


@frozen(slots=False)
class Ramp(Invertible):
    """A tilted uniform: its density grows by exp(slope) from `loc` to `loc + scale`."""

    slope: float
    loc: float
    scale: float

    @property
    def discrete(self) -> bool:
        return False

    def function(self, name: str) -> Any:
        return {
            "ppf": partial(self._quantile, upper=False),
            "isf": partial(self._quantile, upper=True),
            "cdf": lambda x: self._mass((x - self.loc) / self.scale, self.slope),
            "sf": lambda x: self._mass(1 - (x - self.loc) / self.scale, -self.slope),
            "logpdf": self._log_density,
            "support": lambda: (self.loc, self.loc + self.scale),
            "mean": self._mean,
        }[name]

    @property
    def _rate(self) -> float:
        """The rate at which the density falls, seen from its higher end."""
        return max(abs(self.slope), 1e-100)

    def _quantile(self, p: Array, upper: bool) -> Array:
        rising = self.slope > 0
        if upper == rising:
            depth = -np.log1p(p * math.expm1(-self._rate)) / self._rate
        else:
            depth = 1 - np.log1p(p * math.expm1(min(self._rate, 700))) / min(self._rate, 700)
            depth *= min(1, 700 / self._rate)
        x: Array = self.loc + self.scale * np.clip(1 - depth if rising else depth, 0, 1)
        return x

    def _mass(self, z: Array, slope: float) -> Array:
        z = np.clip(z, 0, 1)
        mass: Array = np.expm1(-self._rate * z) / math.expm1(-self._rate)
        return mass * np.exp(self._rate * (z - 1)) if slope > 0 else mass

    def _log_density(self, x: Array) -> Array:
        z = (x - self.loc) / self.scale
        peak = math.log(self._rate / -math.expm1(-self._rate) / self.scale)
        inside = peak - self._rate * (1 - z if self.slope > 0 else z)
        return np.where((x >= self.loc) & (x <= self.loc + self.scale), inside, -np.inf)

    def _mean(self) -> float:
        rate = self._rate
        depth = 0.5 - rate / 12 if rate < 1e-4 else 1 / rate - 1 / math.expm1(min(rate, 700))
        return self.loc + self.scale * (1 - depth if self.slope > 0 else depth)

    def inverter(self, rows: int, positions: int) -> Inverter:
        # The closed form costs about as much as a table, and each fit would need a new one.
        return super().inverter(0, 0)

    def describe(self) -> str:
        return f"uniform tilted by {self.slope / self.scale:.4g}"


@frozen(slots=False)
class Shifted(Invertible):
    """Any continuous law, tilted in its normal score: X = F⁻¹(Φ(Z + shift))."""

    base: Univariate
    shift: float

    @property
    def discrete(self) -> bool:
        return False

    def function(self, name: str) -> Any:
        from scipy.special import ndtr, ndtri

        return {
            "ppf": lambda p: self._at(ndtri(p)),
            "isf": lambda q: self._at(-ndtri(q)),
            "cdf": lambda x: ndtr(scores(self.base, x) - self.shift),
            "sf": lambda x: ndtr(self.shift - scores(self.base, x)),
            "logpdf": self._log_density,
            "support": lambda: self.base.support,
            "mean": self._mean,
        }.get(name)

    def _mean(self) -> float:
        # The trapezoid rule converges very fast against a normal density.
        z = np.linspace(-12, 12, 2401)
        return float(np.average(self._at(z), weights=np.exp(-z * z / 2)))

    def _at(self, z: Array) -> Array:
        u = tails.from_scores(np.ravel(z) + self.shift)
        return self.base.quantile(u).reshape(np.shape(z))

    def _log_density(self, x: Array) -> Array:
        tilt = self.shift * (scores(self.base, x) - self.shift / 2)
        return self.base.call("logpdf", x) + tilt

    def inverter(self, rows: int, positions: int) -> Inverter:
        normal = STANDARD_NORMAL.inverter(rows, positions)
        finish = self.base.score_inverter(rows, positions)
        return lambda u: finish(normal(u) + self.shift)

    def describe(self) -> str:
        return f"{self.base.describe()} shifted by {self.shift:.3g} in normal score"
