"""The directions in which an array input matters most, from the model's slopes at a few points."""

from __future__ import annotations

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation import table
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.laws.numerics import tails
from vrtkit.transforms.advisor.learning import scores
from vrtkit.transforms.advisor.trials import Bench, Rows

_STEP, _MOST_POINTS, _NEGLIGIBLE = 1e-3, 6, 1e-4


def directions(bench: Bench, facets: Facets, rows: Rows, name: str, budget: int) -> Array | None:
    """The leading singular vectors of the gradients in the input's normal scores, by differences.

    They are taken where the statistic is largest, since a payoff can be flat elsewhere.
    """
    size = len(rows.uniforms[name])
    count = min(budget // (size + 1), _MOST_POINTS)
    terms = facets.columns.statistics.ways(bench.statistic)[0].terms
    drawn = [name for name in facets.needed if facets.inputs[name].random]
    if not count or len(terms) > 1 or any(each not in rows.values for each in drawn):
        return None
    chosen = np.argsort(-rows.y)[: len(rows.y) // 4]
    chosen = chosen[np.linspace(0, len(chosen) - 1, count).astype(int)].repeat(size + 1)
    uniforms = {each: u[:, chosen] for each, u in rows.uniforms.items()}
    steps = np.tile(np.eye(size, size + 1, 1), count)
    uniforms[name] = tails.from_scores(scores(uniforms[name]) + _STEP * steps)
    frame = bench.pilots.frame(facets, len(chosen), uniforms)
    column = facets.columns.terms[terms[0]]
    y = table.read(frame, facets.columns)[column.readings[-1]].reshape(count, -1)
    gradients = np.nan_to_num(y[:, 1:] - y[:, :1], posinf=0, neginf=0)
    gradients = gradients[gradients.any(axis=1)]
    if not len(gradients):
        return None
    gradients /= np.linalg.norm(gradients, axis=1, keepdims=True)
    _, sizes, vectors = np.linalg.svd(gradients, full_matrices=False)
    return vectors[sizes**2 > _NEGLIGIBLE * sizes[0] ** 2]
