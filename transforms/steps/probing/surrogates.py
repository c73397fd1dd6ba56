"""A sparse polynomial in the uniforms or their scores, whose mean is exactly 0, and its fit."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.basics.named import element_names
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.laws.family import STANDARD_NORMAL, Family
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.steps.inputs import law_of
from vrtkit.transforms.steps.probing.landscape import Space, scored, weighted

Monomial = tuple[int, ...]  # each variable's number, as often as its degree
DEGREE, MOST_DEGREE, FEWEST_ROWS = 8, 12, 64
_MOST_FACTORS, _MOST_TERMS, _MOST_COUPLED, _ROUNDS, _WIDER = 4, 160, 12, 7, 2.3
_MOST_NORMAL, _FARTHEST = 5, 6.0  # the degree in one normal score, and the largest that is probed


def _places(values: Any) -> tuple[str, ...]:
    return require.names(values) if values else ()


def _terms(given: Any) -> FrozenMap[Monomial, float]:
    if not isinstance(given, Mapping) or not all(isinstance(key, tuple) for key in given):
        raise DefinitionError("A polynomial's terms map tuples of variables to coefficients.")
    return FrozenMap((key, require.number(value, "A coefficient")) for key, value in given.items())


@frozen(slots=False, kw_only=True)
class Polynomial:
    """Σ coefficient × a product of orthonormal polynomials, none of them the constant.

    They are Hermite's in the scores of the `normal` places, and Legendre's in the uniforms of the
    `uniform` ones, which are numbered after those.
    """

    normal: tuple[str, ...] = field(default=(), converter=_places)
    uniform: tuple[str, ...] = field(default=(), converter=_places)
    terms: FrozenMap[Monomial, float] = field(converter=_terms)

    def __attrs_post_init__(self) -> None:
        count = len(require.names(self.places))
        for key in self.terms:
            known = count == len(self.places) and set(key) <= set(range(count))
            if not known or not 0 < len(set(key)) <= _MOST_FACTORS or len(key) > MOST_DEGREE:
                raise DefinitionError(f"{key} is no term of a polynomial in {self.places}.")

    @property
    def places(self) -> tuple[str, ...]:
        return self.normal + self.uniform

    @cached_property
    def _tables(self) -> tuple[Array, Array, Array, Array]:
        degrees = np.zeros(len(self.places), dtype=np.int64)
        for variable, degree in (pair for key in self.terms for pair in Counter(key).items()):
            degrees[variable] = max(degrees[variable], degree)
        before, factors = np.cumsum(degrees) - degrees, np.zeros((len(self.terms), 4), np.int64)
        for row, key in zip(factors, self.terms, strict=True):
            row[: len(set(key))] = [before[v] + degree for v, degree in Counter(key).items()]
        links = _links(np.arange(len(degrees)) >= len(self.normal), MOST_DEGREE)
        return degrees, links, factors, np.array(list(self.terms.values()), dtype=float)

    def __call__(self, u: Array) -> Array:
        from vrtkit.experiments.kernels.polynomials import sparse

        x, count, out = np.array(u.T, order="C", copy=None), len(self.normal), np.empty(len(u))
        normal = STANDARD_NORMAL.inverter(0, 0)(x[:count]) if count else x[:0]
        x = np.concatenate([normal, 2 * x[count:] - 1]) if self.uniform else normal
        sparse(x, *self._tables, out)
        return out


def nothing(name: str) -> Polynomial:
    """The polynomial 0, which stands in until one has been fitted."""
    return Polynomial(uniform=[name], terms={})


def _links(uniform: Array, degree: int) -> Array:
    """b[variable, k], in x·p(k) = b(k + 1)·p(k + 1) + b(k)·p(k − 1)."""
    k = np.arange(degree + 1)
    return np.where(uniform[:, None], k / np.sqrt(np.abs(4 * k * k - 1)), np.sqrt(k))


def fit(
    experiment: Experiment, term: Term, free: Collection[str], pilot: Pilot, rows: int, degree: int
) -> Polynomial | None:
    """The polynomial that stands out from the noise in so many pilot replications, if any does."""
    from scipy.special import ndtr, ndtri

    space = Space(scored(experiment, term))
    rows = space.fitting(rows)
    places, columns, flat = list[str](), list[int](), list[bool]()
    for name in (name for name in space.inputs if name in free):
        given, span = space.inputs[name], space.spans[name]
        some = min(span.stop - span.start, max(rows // 4 // len(free), 1))
        places += element_names(name, given.shape)[:some]
        columns += range(span.start, span.start + some)
        flat += [_is_flat(experiment, name, at) for at in range(some)]
    z, uniform = pilot.generator().standard_normal((space.size, rows)), np.array(flat)
    # The fit must hold in the tails, or its error would lie where no run sees it. Stretching many
    # scores far would spoil it elsewhere, so the first are stretched most, as a rotation suits.
    normal = np.array(columns)[~uniform]
    stretch = 1 + (_WIDER - 1) / np.sqrt(np.arange(len(normal)) + 1)
    z[normal] = (z[normal] * stretch[:, None]).clip(-_FARTHEST, _FARTHEST)
    # For the same reason, uniforms crowd towards their ends as Chebyshev's nodes do.
    flats = np.array(columns)[uniform]
    z[flats] = ndtri(np.sin(np.pi / 2 * ndtr(z[flats])) ** 2).clip(-_FARTHEST, _FARTHEST)
    found = pilot.probe(term, space.apart(z.T))
    y = found.values
    if found.margin is not None and term.kind != "event":
        y = np.maximum(found.margin, 0) if term.kind == "tail mean" else (found.margin > 0) * 1.0
    y, x = weighted(found, y), z[columns]
    x[uniform] = 2 * ndtr(x[uniform]) - 1
    basis = _basis(x, uniform, degree)
    basis[_MOST_NORMAL + 1 :, ~uniform] = 0
    terms = _selected(basis, y / (np.abs(y).max() or 1), degree)
    if not terms:
        return None
    used = sorted({v for key in terms for v in key}, key=lambda v: (flat[v], v))
    return Polynomial(
        normal=[places[v] for v in used if not flat[v]],
        uniform=[places[v] for v in used if flat[v]],
        terms={tuple(sorted(map(used.index, key))): float(f"{b:.9g}") for key, b in terms.items()},
    )


def _is_flat(experiment: Experiment, name: str, position: int) -> bool:
    """Whether the element is a linear function of its own uniform."""
    given = experiment.inputs[name]
    law = law_of(given)[0].marginals(position)[0] if not given.dependent else None
    plain = name not in experiment.outputs.rotated
    return plain and isinstance(law, Family) and law.name == "uniform"


def _basis(x: Array, uniform: Array, degree: int) -> Array:
    """(degree, variable, row)."""
    links, found = _links(uniform, degree).T[:, :, None], np.empty((degree + 1, *x.shape))
    found[0], found[1] = 1, x / links[1]
    for k in range(1, degree):
        found[k + 1] = (x * found[k] - links[k] * found[k - 1]) / links[k + 1]
    return found


def _selected(basis: Array, y: Array, degree: int) -> dict[Monomial, float]:
    """Forward selection, a batch at a time. A new term is an old one times one more factor."""
    _, count, rows = basis.shape
    keys: list[Monomial] = [()]
    most = min(_MOST_TERMS, rows // 6)
    columns, gram = np.ones((most + 1, rows)), np.zeros((most + 1, most + 1))
    gram[0, 0], weights, left = rows, np.array([y.mean()]), y - y.mean()
    for turn in range(_ROUNDS):
        noise, had = float(left @ left) / (rows - len(keys)), len(keys)
        if had > most or noise <= 1e-24:
            break
        importance = np.zeros(count)
        for key, weight in zip(keys, weights, strict=True):
            importance[list(key)] += weight * weight
        coupled = np.argsort(-importance, kind="stable")[:_MOST_COUPLED]
        top = min(degree, 2 + 2 * turn)
        singles = [(v,) * k for k in range(1, top + 1) for v in range(count)]
        gains = _gains(columns[:1], basis[1 : top + 1].reshape(-1, rows), left, noise)
        options = [(gain, singles[j]) for gain, _, j in gains]
        factors = [(int(v),) * k for k in range(1, top + 1) for v in coupled]
        gains = _gains(columns[1:had], basis[1 : top + 1, coupled].reshape(-1, rows), left, noise)
        options += [
            (g, keys[i + 1] + factors[j]) for g, i, j in gains if factors[j][0] not in keys[i + 1]
        ]
        room = min(most + 1, had + max(2 * had, 24))
        for _, option in sorted(options, reverse=True):
            key = tuple(sorted(option))
            if (
                len(keys) < room
                and key not in keys
                and len(key) <= degree
                and len(set(key)) <= _MOST_FACTORS
            ):
                columns[len(keys)] = math.prod(basis[k, v] for v, k in Counter(key).items())
                keys.append(key)
        has = len(keys)
        if has == had and top == degree:
            break
        gram[had:has, :has] = columns[had:has] @ columns[:has].T
        gram[:has, had:has] = gram[had:has, :has].T
        weights = np.linalg.solve(gram[:has, :has] + 1e-10 * rows * np.eye(has), columns[:has] @ y)
        left = y - weights @ columns[:has]
    has = len(keys)
    inverse = np.linalg.inv(gram[:has, :has] + 1e-10 * rows * np.eye(has))
    noise = max(float(left @ left) / (rows - has), 1e-22)
    kept = np.union1d(0, np.flatnonzero(weights**2 > 9 * noise * np.diag(inverse)))
    weights = np.linalg.lstsq(gram[np.ix_(kept, kept)], columns[kept] @ y, rcond=1e-13)[0]
    return {keys[i]: float(weight) for i, weight in zip(kept[1:], weights[1:], strict=True)}


def _gains(terms: Array, factors: Array, left: Array, noise: float) -> list[tuple[float, int, int]]:
    """The products of a term and a factor that would explain more of what is left than chance."""
    gains = np.square((terms * left) @ factors.T) / (
        np.square(terms) @ np.square(factors).T + 1e-300
    )
    gains = gains / noise
    rows, columns = np.nonzero(gains > 2 * math.log(gains.size + 20) + 2)
    return list(zip(gains[rows, columns].tolist(), rows.tolist(), columns.tolist(), strict=True))
