"""A stand-in's inputs, made from those of the experiment.

Each is the same function of a replication's inputs in every tier, so the stand-in has one mean,
which cancels. How well it is coupled decides only the gain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.facets.tiers import OWN, Group
from vrtkit.experiments.laws.base import Univariate
from vrtkit.experiments.laws.family import STANDARD_NORMAL
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.streams.cursors import Path
from vrtkit.experiments.sampling.tiers import increments
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import ModelError


@frozen(eq=False)
class Role:
    """A stand-in's `sampler`, for what it draws itself, and its counterparts among the model's."""

    sampler: Sampler
    outputs: Mapping[str, Ref]
    streams: Mapping[str, str]


Roles = Callable[[str], Role]


class Lender:
    """One chunk's `variates`, for a `group` of models. `read` gives an input as a model gets it."""

    def __init__(
        self, variates: Variates, read: Callable[[str], Array], group: Group, roles: Roles
    ) -> None:
        self.variates, self.read, self.roles = variates, read, roles
        self.facets, self._group = variates.sampler.facets, group

    def scores(self, name: str, shape: tuple[int, ...]) -> Array | None:
        """An input's standardised values at another resolution, if it is normal."""
        old = self.facets.inputs[name].shape
        if (standard := increments.normal(self.facets.crude.inputs[name].law)) is None:
            return None
        z, (mean, deviation) = self.read(name), standard
        z = (z - mean) / deviation if mean.any() or (deviation != 1).any() else z
        if not increments.fits(shape, old):
            others = (self.roles(each).sampler.facets.inputs for each in self._group if each != OWN)
            finest = increments.widest(old, shape, *(x[name].shape for x in others if name in x))
            u = self.noise(f"detail of {name}", math.prod(finest))
            detail = STANDARD_NORMAL.inverter(self.variates.sampler.rows, len(u))(u)
            z, old = increments.refined(z, detail, old, finest), finest
        return increments.summed(z, old, shape)

    def ranks(self, name: str, shape: tuple[int, ...]) -> Array:
        """The uniforms that give its leading values under its crude law, and more if need be."""
        given, crude = self.facets.inputs[name], self.facets.crude.inputs[name].law
        changed = given.law != crude or name in self.facets.outputs.redirected
        if changed and isinstance(crude, Univariate) and not crude.discrete:
            x = self.read(name)
            u = np.clip(crude.call("cdf", x), 1e-300, 1), np.clip(crude.above(x), 1e-300, 1)
            ranks = tails.join(*u)
        else:
            ranks = self.variates.ranks(name)
        if increments.fits(shape, given.shape):
            return increments.leading(ranks, given.shape, shape)
        old, new = increments.aligned(given.shape, shape)
        more = self.noise(f"more of {name}", math.prod(new)).reshape(*new, -1)
        shared = tuple(slice(min(pair)) for pair in zip(old, new, strict=True))
        more[shared] = ranks.reshape(*old, -1)[shared]
        return more.reshape(math.prod(new), -1)

    def noise(self, name: str, positions: int) -> Array:
        rows, seeds = self.rows, self.variates.sampler.seeds.apart("stand-ins")
        return seeds.uniforms(name, positions, rows.start, rows.groups)

    @cached_property
    def rows(self) -> Chunk:
        """The chunk, with each row a group of its own."""
        variates = self.variates
        return Chunk.of(variates.chunk.start * variates.layout.members, variates.rows)


class Borrowed(Variates):
    """The inputs of one stand-in. `lend` makes its Lender anew, for a replication to be redrawn."""

    def __init__(self, name: str, lender: Lender, lend: Callable[[], Lender]) -> None:
        role, batches = lender.roles(name), lender.variates.layout.batches
        sampler, self._streams = role.sampler, role.streams
        layout = Layout(sampler.facets.cells, 1, 0, np.array([lender.rows.groups]), batches)
        super().__init__(sampler, layout, lender.rows)
        self._name, self._lender, self._lend = name, lender, lend
        self._loan = lender.facets.dependence.loans.get(name)

    def again(self) -> Variates:
        return Borrowed(self._name, self._lend(), self._lend)

    def replications(self) -> Array:
        return self._lender.variates.replications()

    def _namesake(self, name: str) -> Marginal | None:
        """The experiment's crude input that this one is made from."""
        own, crude = self._inputs[name], self._lender.facets.crude.inputs
        other = crude.get(self._streams.get(name, "") if own.stream else name)
        if not (self._loan and other and own.random and other.random):
            return None
        return other if own.stream == other.stream else None

    def values(self, name: str) -> Array:
        if name not in self._values and (found := self._taken(name)) is not None:
            self._values[name] = found
        return super().values(name)

    def _taken(self, name: str) -> Array | None:
        own, other, lender = self._inputs[name], self._namesake(name), self._lender
        if self._loan and name in self._loan.coupling:
            return self._coupled_by(self._loan.coupling[name], name, self._loan.through)
        if other is None:
            return None
        same = own.law == other.law
        if own.stream:
            return lender.variates.values(self._streams[name]) if same else None
        drawn = lender.facets.inputs[name].shape
        if same and own.shape == drawn and not own.law.parents:
            return lender.read(name)
        if (standard := increments.normal(own.law)) and (
            z := lender.scores(name, own.shape)
        ) is not None:
            mean, deviation = standard
            return z * deviation + mean if mean.any() or (deviation != 1).any() else z
        if same and isinstance(own.law, Univariate) and increments.fits(own.shape, drawn):
            return increments.leading(lender.read(name), drawn, own.shape)
        u = lender.ranks(name, own.shape)
        with require.naming(name):
            return self.law(name).inverter(self._size, len(u))(u)

    def _coupled_by(self, function: Callable[..., Any], name: str, through: str) -> Array:
        what, own = f"The coupling of {name!r} for {self._name!r}", self._inputs[name]
        finer: Mapping[str, Marginal] = self._lender.facets.inputs
        read = self._lender.read
        if through != OWN:
            source = Borrowed(through, self._lender, self._lend)
            finer, read = source.sampler.facets.inputs, source.values
        arguments = [
            finer[each].arranged(read(each).copy(), finer[each].law.integer)
            for each in coupled_to(function, name, finer)
        ]
        try:
            found = np.asarray(function(*arguments), dtype=float)
        except Exception as error:
            raise ModelError(f"{what} raised {error!r}.") from error
        if found.shape != (self.rows, *own.shape):
            raise ModelError(
                f"{what} returned shape {found.shape}, and not {(self.rows, *own.shape)}: one row "
                "for each replication."
            )
        return found.reshape(self.rows, -1).T

    def uniforms(self, name: str) -> Array:
        if self._inputs[name].stream and self._namesake(name):
            return self._lender.variates.uniforms(self._streams[name]).copy()
        return super().uniforms(name)

    def later(self, name: str) -> Callable[[int, Path, int, int], Array]:
        if self._namesake(name):
            return self._lender.variates.later(self._streams[name])
        return super().later(name)


def coupled_to(function: Callable[..., Any], name: str, finer: Mapping[str, Marginal]) -> list[str]:
    """The inputs that a coupling's parameters name. A lone one may stand for its namesake."""
    found = [p.name for p in require.signature(function, "A coupling") if p.default is p.empty]
    return [name] if len(found) == 1 and found[0] not in finer and name in finer else found
