"""From independent uniforms to inputs: rotation, a proposal for the scores, copula, inversion."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.dependent.joints import Joint
from vrtkit.experiments.dependent.rescored import Rescored, Together, base_of, together
from vrtkit.experiments.facets.making.links import Links
from vrtkit.experiments.facets.rotations import Rotation
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.family import STANDARD_NORMAL
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.laws.recorded import Recorded
from vrtkit.taxonomy.errors import DefinitionError


class Chain(ABC):
    """Some rows of a run of `size`. Each input is made when first read, as (positions, rows)."""

    def __init__(self, links: Links, size: int, rotations: Mapping[str, Rotation]) -> None:
        self._links, self._inputs, self._size, self._rotations = (
            links,
            links.inputs,
            size,
            rotations,
        )
        self._moved: Mapping[str, Array] = {}  # scores that take the place of the turned ones
        self._forget()

    def _forget(self) -> None:
        self._values: dict[str, Array] = {}
        self._scores: dict[str, Array] = {}
        self._tied: dict[str, Array] = {}
        self._ratios: dict[str, Array] = {}  # of a joint proposal, under its first input's name
        self._laws: dict[tuple[str, int], Law] = {}

    @abstractmethod
    def uniforms(self, name: str) -> Array:
        """The independent uniforms behind an input. There may be more than it has positions."""

    @abstractmethod
    def _plain(self, name: str) -> Array:
        """The values of a stream, a trace, or an input that is made from its own uniforms alone."""

    def values(self, name: str) -> Array:
        if name not in self._values:
            plain = self._links.is_plain(name) and name not in self._moved
            plain |= self._inputs[name].stream
            self._values[name] = self._plain(name) if plain else self._linked(name)
        return self._values[name]

    def argument(self, name: str) -> Array:
        """An input as a function receives it, (rows, ...)."""
        given, values = self._inputs[name], self.values(name)
        return values if given.stream else given.arranged(values, self.law(name).integer)

    def law(self, name: str, law: Law | None = None) -> Law:
        """The input's law, or another for it, given the values that its parents have here."""
        law = base_of(law or self._inputs[name].law)
        if not law.parents:
            return law
        if (name, id(law)) not in self._laws:
            parents = {own: self.argument(n) for own, n in self._links.parents(name, law).items()}
            with require.naming(name):
                self._laws[name, id(law)] = law.given(parents)
        return self._laws[name, id(law)]

    def scores(self, name: str) -> Array:
        """The independent normal scores that it is made from."""
        if name not in self._scores and (shared := together(self._inputs[name].law)):
            self._propose(shared)
        elif name not in self._scores:
            given = self._inputs[name]
            made = self._size, given.positions
            law = given.law.scores if isinstance(given.law, Rescored) else STANDARD_NORMAL
            if name in self._moved or name in self._rotations:
                self._scores[name] = law.score_inverter(*made)(self._turned(name))
            else:
                self._scores[name] = law.inverter(*made)(self.uniforms(name)[: given.positions])
        return self._scores[name]

    def _propose(self, shared: Together) -> None:
        parts = [self._turned(name) for name in shared.names]
        x, self._ratios[shared.names[0]] = shared.made(np.concatenate(parts))
        ends = np.cumsum([len(part) for part in parts])[:-1]
        self._scores |= zip(shared.names, np.split(x, ends), strict=True)

    def _turned(self, name: str) -> Array:
        if name in self._moved:
            return self._moved[name]
        size = self._inputs[name].positions
        z = STANDARD_NORMAL.inverter(self._size, size)(self.uniforms(name)[:size])
        return self._rotations[name](z) if name in self._rotations else z

    def _own(self, name: str) -> tuple[Array, bool]:
        """What goes into the input's copula or law, and whether that is scores or uniforms."""
        given, joint = self._inputs[name], self._links.joints.get(name)
        if (
            name in self._rotations
            or name in self._moved
            or name in self._links.scored
            or isinstance(given.law, Rescored)
            or (joint and joint.copula.in_scores)
        ):
            return self.scores(name), True
        return self.uniforms(name)[: given.positions], False

    def _latent(self, name: str) -> tuple[Array, bool]:
        """The same, after any copula."""
        joint = self._links.joints.get(name)
        if joint is None:
            return self._own(name)
        if name not in self._tied:
            self._tie(joint)
        return self._tied[name], joint.copula.in_scores

    def _tie(self, joint: Joint) -> None:
        order, copula = self._links.ordered(joint)
        parts = [
            tails.from_scores(x) if scores and not copula.in_scores else x
            for x, scores in map(self._own, joint.names)
        ]
        whole = np.concatenate(parts)
        given = whole.reshape(len(order), -1)
        if order[0]:
            given[order] = copula.tie(given[order], self._size)
        else:
            whole = copula.tie(given, self._size).reshape(whole.shape)
        ends = np.cumsum([len(part) for part in parts])[:-1]
        self._tied |= zip(joint.names, np.split(whole, ends), strict=True)

    def ranks(self, name: str) -> Array:
        """The uniforms that the input's law inverts. Under a copula they are dependent."""
        x, scores = self._latent(name)
        return tails.from_scores(x) if scores else x

    def _linked(self, name: str) -> Array:
        (x, scores), law = self._latent(name), self.law(name)
        make = law.score_inverter if scores else law.inverter
        with require.naming(name):
            found = make(self._size, len(x))(x)
        return found.copy() if found is x else found

    def log_ratio(self, name: str, target: Law) -> Array:
        """The log of the target's density over the one sampled, but for any copula's part."""
        own, x = self._inputs[name].law, self.values(name)
        if not isinstance(own, Rescored):
            return self.law(name, target).log_ratio(self.law(name), x)
        if together(own):
            ratio = self._ratios.get(name, np.zeros(x.shape[1]))
        else:
            ratio = STANDARD_NORMAL.log_ratio(own.scores, self.scores(name))
        return (
            ratio
            if target == own.base
            else ratio + self.law(name, target).log_ratio(self.law(name), x)
        )

    def check_cover(self, name: str, target: Law) -> None:
        """Refuse a conditional proposal that misses the target's support, given some row's parents.

        Each row tries one value of the target: the rows take turns at its two ends and its bulk.
        """
        sampled = base_of(self._inputs[name].law)
        if sampled == target or not (target.parents or sampled.parents):
            return
        own, wanted = self.law(name), self.law(name, target)
        positions, rows = self._inputs[name].joint[1], np.arange(len(self.values(name).T))
        bulk = (rows * (5**0.5 - 1) / 2 + 0.1) % 1
        u = np.tile(np.choose(rows % 3, [1e-6, 1 - 1e-6, bulk]), (positions, 1))
        x = wanted.inverter(self._size, positions)(u)
        for row in np.flatnonzero(own.log_density(x) == -np.inf)[:1]:
            raise DefinitionError(
                f"{name!r} is never sampled near {x[0, row]:.4g} in some replications, where its "
                "parents allow that, so the estimate would be biased. Widen the proposal, pass "
                "defensive=0.1, or pass zero_outside=True to declare that the output is zero there."
            )

    def copula_ratio(self, joint: Joint, targets: Mapping[str, Law]) -> Array:
        """That part: its density at the ranks under these marginals, over that at those drawn."""
        drawn, wanted = [self.ranks(name) for name in joint.names], []
        for name, ranks in zip(joint.names, drawn, strict=True):
            if name in targets:
                own, x = self.law(name), self.values(name)
                laws = ((own.marginals(i)[0], targets[name].marginals(i)[0]) for i in range(len(x)))
                ranks = np.array([_moved(*pair, x[i], ranks[i]) for i, pair in enumerate(laws)])
            wanted.append(ranks)
        rows = drawn[0].shape[1]
        with np.errstate(all="ignore"):
            a, b = (
                joint.copula.log_density(np.concatenate(u).reshape(-1, joint.copies * rows))
                for u in (wanted, drawn)
            )
            return (a - b).reshape(joint.copies, rows).sum(axis=0)


def _moved(own: Univariate, target: Univariate, x: Array, ranks: Array) -> Array:
    """The ranks that would give the same values under the target law.

    A discrete value has a whole interval of ranks, and the place within it is kept. That map's
    slope is the ratio of the masses, so the continuous formula holds, with no sum over corners.
    """
    if own == target:
        return ranks
    lower, upper = target.call("cdf", x), target.above(x)
    if not target.discrete:
        return tails.join(lower, upper)
    below, above = tails.split(ranks)
    left = np.where(below < 0.5, own.call("cdf", x) - below, above - own.above(x))
    share = np.clip(left / np.exp(own.call("logpdf", x)), 0, 1)
    left = share * np.exp(target.call("logpdf", x))
    return tails.join(lower - left, upper + left)


class Specimen(Chain):
    """A few rows outside any run. `source` gives an input's uniforms; by default, fixed ones."""

    def __init__(
        self, links: Links, rows: Array, source: Callable[[str], Array] | None = None
    ) -> None:
        super().__init__(links, len(rows), {})
        self._rows, self._source = rows, source

    def uniforms(self, name: str) -> Array:
        if self._source:
            return self._source(name)
        generator = np.random.default_rng(list(self._inputs).index(name))
        return generator.random((len(self._rows), self._inputs[name].positions)).T.copy()

    def _plain(self, name: str) -> Array:
        given = self._inputs[name]
        if isinstance(given.law, Recorded):
            return given.law.read(self._rows % (given.recorded or 1), given.positions)
        return given.law.inverter(self._size, given.positions)(self.uniforms(name))
