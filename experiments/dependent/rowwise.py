"""Laws that differ from one replication to the next: conditional ones, given their parents."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws import parameters
from vrtkit.experiments.laws.adapt import Shape, family
from vrtkit.experiments.laws.base import Inverter, Law, Univariate
from vrtkit.experiments.laws.composite import multivariate
from vrtkit.experiments.laws.family import STANDARD_NORMAL, Family
from vrtkit.experiments.laws.foreign import Foreign, quantile_function
from vrtkit.experiments.laws.invertible import unmoved
from vrtkit.experiments.laws.numerics import counts, gammas, tails
from vrtkit.experiments.laws.numerics.quiet import quietly
from vrtkit.taxonomy.errors import DefinitionError


def medians(distribution: Any) -> Array:
    """Numbers that stand for each element's law, in the shape that its parameters have."""
    if (found := parameters.named(distribution)) is not None:
        parts = (found.loc, found.scale, *found.shapes)
        return np.asarray(sum(math.sqrt(2 + k) * part for k, part in enumerate(parts)))
    if multivariate.kind_of(distribution) == "multinomial":
        law = multivariate.multinomial(distribution)
        return (law.n * law.p).T
    with quietly():
        return np.asarray(quantile_function(distribution)(0.5), dtype=float)


def of(
    distribution: Any,
    shape: Shape,
    rows: int,
    where: Callable[[int], str],
    again: Callable[[Array], Law],
) -> Law:
    """`where` says which a row is, and `again` makes the law of some rows."""
    if multivariate.kind_of(distribution):
        return multivariate.multinomial(distribution)
    found = parameters.named(distribution)
    if found is None:
        own = medians(distribution).shape
        if shape[len(shape) - len(own) + 1 :] != own[1:]:
            raise misfit(own[1:], shape)
        return Others(Foreign(distribution, own), again)
    parts = (found.loc, found.scale, *found.shapes)
    whole = np.broadcast_shapes(*(part.shape for part in parts))

    def by_position(part: Array) -> Array:
        if part.size == 1 or len(whole) == 1:
            return part.reshape(1, -1)
        spread = np.broadcast_to(part, whole).reshape(
            rows, *[1] * (len(shape) + 1 - len(whole)), *whole[1:]
        )
        try:
            return np.broadcast_to(spread, (rows, *shape)).reshape(rows, -1).T
        except ValueError:
            raise misfit(whole[1:], shape) from None

    loc, scale, *shapes = map(by_position, parts)
    return Families(found.name, tuple(shapes), loc, scale).checked(where)


def misfit(own: Shape, shape: Shape) -> DefinitionError:
    return DefinitionError(
        f"In each replication the distribution's parameters have shape {own}, which does not fit "
        f"an input of shape {shape}. For a varying number of draws, use a vr.Stream."
    )


@frozen(eq=False)
class Families(Law):
    """One of SciPy's families. Each parameter is (positions, rows), or has a 1 for either."""

    name: str
    shapes: tuple[Array, ...]
    loc: Array
    scale: Array

    @property
    def _generator(self) -> Any:
        from scipy import stats

        return getattr(stats, self.name)

    @property
    def _discrete(self) -> bool:
        return Family(self.name).discrete

    def checked(self, where: Callable[[int], str]) -> Families:
        def valid(loc: Array, scale: Array, *shapes: Array) -> Array:
            known = ~np.isnan(self._generator.support(*shapes)[0]) if shapes else True
            return np.isfinite(loc) & (scale >= 0) & (scale < np.inf) & known

        parts = (self.loc, self.scale, *self.shapes)
        # A lone parameter's range is an interval, but for the few that must be whole numbers.
        few = len(self.shapes) < 2 and (not self._discrete or self.name == "poisson")
        if few and valid(*(np.array([x.min(), x.max()]) for x in parts)).all():
            return self
        for position, row in np.argwhere(~valid(*parts))[:1]:
            try:
                self.take(np.array([row])).marginals(position)
            except DefinitionError as error:
                raise DefinitionError(f"{str(error).rstrip('.')}, {where(row)}.") from None
        return self

    def inverter(self, rows: int, positions: int) -> Inverter:
        return lambda u: self._placed(self._standard(u, rows * positions))

    def score_inverter(self, rows: int, positions: int) -> Inverter:
        if self.name != "norm":
            return super().score_inverter(rows, positions)
        return lambda z: self._placed(z.copy())

    def _placed(self, x: Array) -> Array:
        if self.scale.size > 1 or self.scale.item() != 1:
            x *= self.scale
        return np.add(x, self.loc, out=x) if self.loc.size > 1 or self.loc.item() else x

    def _standard(self, u: Array, variates: int) -> Array:
        name, shapes, normal = self.name, self.shapes, STANDARD_NORMAL.inverter(variates, 1)
        if name == "lognorm":
            return np.exp(shapes[0] * normal(u))
        if name == "poisson":
            return counts.poisson(u, shapes[0], normal)
        if name in ("binom", "bernoulli"):
            return counts.binomial(u, *[np.ones(1)] * (name == "bernoulli"), *shapes)
        if all(shape.size == 1 for shape in shapes):
            return Family(name, tuple(shape.item() for shape in shapes)).inverter(variates, 1)(u)
        if name in ("gamma", "erlang", "chi2"):
            unit = 2 if name == "chi2" else 1
            return unit * gammas.quantile(u, shapes[0] / unit, normal, variates)
        lower, upper = tails.split(u)
        with quietly():
            x = self._generator.ppf(np.minimum(lower, 1 - 2.0**-53), *shapes)
            if not self._discrete and (far := upper < 1e-4).any():
                own = (np.broadcast_to(shape, u.shape)[far] for shape in shapes)
                x[far] = self._generator.isf(upper[far], *own)
        if not np.isfinite(x).all():
            raise DefinitionError(
                f"The quantile function of stats.{name} fails at some parameters."
            )
        return x

    def log_density(self, x: Array) -> Array:
        with quietly():
            if self._discrete:
                return self._generator.logpmf(unmoved(x, self.loc), *self.shapes).sum(axis=0)
            # A gamma variate of a small shape may underflow to 0.
            z = np.where(x == self.loc, 1e-320, (x - self.loc) / self.scale)
            logs = self._generator.logpdf(z, *self.shapes) - np.log(self.scale)
        return np.where(self.scale > 0, logs, np.where(x == self.loc, 0, -np.inf)).sum(axis=0)

    def row_means(self, position: int) -> Array:
        loc, scale, *shapes = (x[position % len(x)] for x in (self.loc, self.scale, *self.shapes))
        with quietly():
            return loc + scale * self._generator.mean(*shapes)

    def take(self, rows: Array) -> Law:
        loc, scale, *shapes = (
            x[:, rows] if x.shape[1] > 1 else x for x in (self.loc, self.scale, *self.shapes)
        )
        return evolve(self, shapes=tuple(shapes), loc=loc, scale=scale)

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        """Those of the first row."""
        loc, scale, *shapes = (
            x.item(position % len(x), 0) for x in (self.loc, self.scale, *self.shapes)
        )
        return (family(self.name, tuple(shapes), loc, scale),)

    @property
    def integer(self) -> bool:
        return self._discrete and bool(np.all(self.loc == np.round(self.loc)))

    def describe(self) -> str:
        return self.marginals(0)[0].describe()


@frozen(eq=False)
class Others(Law):
    """Any other object with a quantile function, of which `first` is the first element."""

    first: Foreign
    again: Callable[[Array], Law]

    def _applied(self, function: Any, x: Array) -> Array:
        rows, *own = self.first.shape
        given = (
            x.reshape(-1, math.prod(own), x.shape[1]).swapaxes(1, 2).reshape(-1, x.shape[1], *own)
        )
        with quietly():
            found = np.asarray(function(given), dtype=float)
        return (
            found.reshape(-1, max(rows, x.shape[1]), math.prod(own)).swapaxes(1, 2).reshape(x.shape)
        )

    def inverter(self, rows: int, positions: int) -> Inverter:
        def invert(u: Array) -> Array:
            lower = np.minimum(tails.split(u)[0], 1 - 2.0**-53)
            x = self._applied(quantile_function(self.first.source), lower)
            if not np.isfinite(x).all():
                raise DefinitionError(
                    f"{self.describe()} has invalid parameters in some replications."
                )
            return x

        return invert

    def log_density(self, x: Array) -> Array:
        source, name = self.first.source, "pmf" if self.first.discrete else "pdf"
        log = getattr(source, "log" + name, None) or (lambda x: np.log(getattr(source, name)(x)))
        return self._applied(log, x).sum(axis=0)

    def row_means(self, position: int) -> Array:
        if not hasattr(self.first.source, "mean"):
            raise DefinitionError(f"This needs the mean of {self.describe()}, which has none.")
        means = np.reshape(self.first.source.mean(), (self.first.shape[0], -1))
        return means[:, position % means.shape[1]]

    def take(self, rows: Array) -> Law:
        return self.again(rows) if self.first.shape[0] > 1 else self

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return (evolve(self.first, element=position % math.prod(self.first.shape[1:])),)

    @property
    def integer(self) -> bool:
        return self.first.whole_by_kind

    def describe(self) -> str:
        return self.first.describe()


@frozen(eq=False)
class Cases(Law):
    """Row i has the law `laws[index[i]]`."""

    laws: tuple[Law, ...]
    index: Array

    def _each(self, function: Callable[[Law, Array], Array], x: Array) -> Array:
        if len(self.index) == 1:
            return function(self.laws[self.index[0]], x)
        order = np.argsort(self.index, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(self.index[order])) + 1)
        found = [function(self.laws[self.index[rows[0]]], x[:, rows]) for rows in groups]
        return np.concatenate(found, axis=-1)[..., np.argsort(order)]

    def inverter(self, rows: int, positions: int) -> Inverter:
        # Only a law that many rows share will come again often enough to repay a table.
        size = rows if len(self.laws) * 100 < len(self.index) else 0
        return lambda u: self._each(lambda law, own: law.inverter(size, positions)(own), u)

    def log_density(self, x: Array) -> Array:
        return self._each(lambda law, own: law.log_density(own), x)

    def row_means(self, position: int) -> Array:
        return np.array([law.mean(position) for law in self.laws])[self.index]

    def take(self, rows: Array) -> Law:
        return (
            self.laws[self.index[rows[0]]] if len(rows) == 1 else Cases(self.laws, self.index[rows])
        )

    def marginals(self, position: int) -> tuple[Univariate, ...]:
        return self.laws[self.index[0]].marginals(position)

    @property
    def integer(self) -> bool:
        return all(law.integer for law in self.laws)

    def describe(self) -> str:
        return self.laws[self.index[0]].describe()
