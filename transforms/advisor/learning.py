"""What independent pilot replications show about a model, by regression on their inputs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.moments import moments
from vrtkit.experiments.laws.numerics import tails
from vrtkit.transforms.advisor.trials import Rows
from vrtkit.transforms.steps import paths

CLEAR = 3.0  # the standard errors by which an effect must stand out
_MOST_ELEMENTS, _SMOOTH_SHAPES = 8, 4


@frozen(eq=False)
class Slopes:
    """Each input's slopes in its normal scores, for a response of variance 1, and their noise."""

    by_input: Mapping[str, Array]
    noise: float

    def energy(self, slopes: Array) -> float:
        """The share of the variance that these slopes explain, or 0 if noise could."""
        excess = float(slopes @ slopes) - len(slopes) * self.noise
        return excess if excess > CLEAR * self.noise * math.sqrt(2 * len(slopes) + 4) else 0.0


def scores(u: Array) -> Array:
    return tails.scores(*tails.split(u))


def regress(features: Array, y: Array) -> tuple[Array, float]:
    """Slopes of y in features of variance 1, and each one's sampling variance.

    With too few rows to fit them together, they are fitted one at a time.
    """
    count, y = len(y), (y - y.mean()) / (y.std() or 1)
    if len(features) > count / 3:
        return features @ y / count, 1 / count
    centred = features - features.mean(axis=1, keepdims=True)
    slopes = np.linalg.lstsq(centred.T, y, rcond=1e-8)[0]
    left = count - len(features) - 1
    return slopes, float(np.square(y - slopes @ centred).sum()) / left / left + 1e-12


def slopes(rows: Rows, y: Array) -> Slopes:
    found, noise = regress(np.vstack([scores(u) for u in rows.uniforms.values()]), y)
    parts = np.split(found, np.cumsum([len(u) for u in rows.uniforms.values()])[:-1])
    return Slopes(dict(zip(rows.uniforms, parts, strict=True)), noise)


def shapes(given: Marginal) -> Array:
    """A few orthonormal patterns over an input's positions: each alone, or else the smoothest."""
    size = given.positions
    if size <= _MOST_ELEMENTS:
        return np.eye(size)
    waves = np.cos(np.pi * np.outer(np.arange(_SMOOTH_SHAPES), np.arange(size) + 0.5) / size)
    return waves / np.linalg.norm(waves, axis=1, keepdims=True)


def shares(facets: Facets, found: Slopes) -> dict[str, float]:
    """The share of the variance that each input explains by a trend, largest first."""
    energies = {}
    for name, own in found.by_input.items():
        parts = own, shapes(facets.inputs[name]) @ own, own[:1]
        energies[name] = min(max(map(found.energy, parts)), 1.0)
    return dict(sorted(energies.items(), key=lambda item: -item[1]))


def controls(facets: Facets, rows: Rows) -> tuple[list[dict[str, Array]], float]:
    """The weights of a linear and of a quadratic control, and the share that both explain."""
    features = list(_features(facets, rows))
    weights: list[dict[str, Array]] = [{}, {}]
    if not features:
        return weights, 0.0
    columns = np.array([column for *_, column in features])
    sizes = columns.std(axis=1)
    found, noise = regress(columns / sizes[:, None], rows.y)
    kept = np.flatnonzero(found**2 > CLEAR**2 * noise)
    for index in kept:
        power, name, pattern, _ = features[index]
        own = weights[power - 1]
        own[name] = own.get(name, 0) + pattern * found[index] / sizes[index]
    fitted = found[kept] @ (columns / sizes[:, None])[kept]
    return weights, min(float(fitted.var()), 1.0)


def _features(facets: Facets, rows: Rows) -> Iterator[tuple[int, str, Array, Array]]:
    for name, x in rows.values.items():
        if facets.leaders[name] != name or facets.inputs[name].labels:
            continue
        given = facets.crude.inputs[name]
        mean, *higher = moments(*given.joint)
        # A control needs a variance of its own.
        for power, highest in enumerate(higher, start=1):
            if not np.isfinite(highest).all() or (power == 2 and len(np.unique(x[0])) <= 2):
                break
            for pattern in shapes(given):
                column = pattern @ (x - mean[:, None]) ** power
                if column.std() > 0:
                    yield power, name, pattern, column


def best_basis(name: str, given: Input, found: Slopes) -> tuple[str, float, float]:
    """The named construction whose first few uniforms hold most of the trend, if it helps.

    The two shares are those of the first uniform, and of the whole trend.
    """
    own = found.by_input[name]
    bases = {"": np.eye(len(own))}
    bases |= {
        f.__name__: f(name, given) for f in (paths.principal_components, paths.brownian_bridge)
    }
    turned = {label: own @ basis for label, basis in bases.items()}
    held = {k: 2 * found.energy(v[:1]) + found.energy(v[:3]) for k, v in turned.items()}
    best = max(held, key=held.__getitem__)
    best = best if held[best] > 1.25 * held[""] else ""
    return best, found.energy(turned[best][:1]), found.energy(own)
