"""Which cheaper models to use, in what order, and with what coefficients.

The models form a chain, and tier j runs the j-th and all after it. Let P₀ be the costly model, and
Pⱼ the best linear prediction of Pⱼ₋₁ from the models of tier j. The Pⱼ − Pⱼ₊₁ are uncorrelated,
and each is averaged over every tier that can give it. For two models this is the estimator of
Peherstorfer, Willcox and Gunzburger. For more it is better, as each prediction has more to go on.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.steps.levels import ladder
from vrtkit.transforms.steps.levels.evidence import Evidence, cautious, work

Chain = tuple[str, ...]
_SPARE_UNITS, _LEAST_GROWTH = 4, 1.5


def _predictions(evidence: Evidence, chain: Chain, statistic: int) -> tuple[Array, Array]:
    """Each P as a row of coefficients, and the variance of each difference on rows not fitted."""
    found, variances = np.zeros((len(chain) + 1, len(chain))), np.zeros(len(chain))
    found[0, 0] = 1
    for j in range(len(chain)):
        rows = evidence.rows(chain[j:])[statistic]
        rows = rows - rows.mean(axis=1, keepdims=True)
        target, scale = found[j, j:] @ rows, rows[1:].std(axis=1)
        scale = np.where(scale > 1e-12, scale, np.inf)
        x = (rows[1:] / scale[:, None]).T
        left, sizes, right = np.linalg.svd(x, full_matrices=False) if x.size else (x, scale, x[:0])
        kept = sizes > 1e-7 * sizes.max(initial=0)
        left, along = left[:, kept], target @ left[:, kept]
        found[j + 1, j + 1 :] = (along / sizes[kept]) @ right[kept] / scale
        leverage = 1 / len(x) + np.einsum("ij,ij->i", left, left)
        residuals = target - left @ along
        fitted = cautious(residuals, target) - residuals.var(ddof=1)
        variances[j] = np.mean(np.square(residuals / np.maximum(1 - leverage, 0.02))) + fitted
    return found, variances


def _sizes(variances: Array, costs: Array, least: float) -> Array:
    """The replications of each model for a unit of cost. The first has at `least` so many."""
    sizes = np.sqrt(variances / costs) + 1e-300
    sizes[0] = max(sizes[0], least * float(sizes @ costs) / max(1 - least * costs[0], 0.5))
    for j in range(1, len(sizes)):
        sizes[j] = max(sizes[j], _LEAST_GROWTH * sizes[j - 1])
    return sizes / float(sizes @ costs)


class Nesting:
    """The first of `costs` is the costly model's, which is to have at `least` that share of them.

    Tiers are `pooled` unless they are on point sets, where a small one is far worse than its size.
    """

    def __init__(
        self, evidence: Evidence, costs: Mapping[str, float], least: float, pooled: bool
    ) -> None:
        self._evidence, self._costs, self._least, self._pooled = evidence, costs, least, pooled
        self._predictions = cache(partial(_predictions, evidence))

    def _variances(self, chain: Chain) -> Array:
        return np.mean([self._predictions(chain, s)[1] for s in self._evidence.judged], axis=0)

    def _own(self, chain: Chain) -> Array:
        return np.array([self._costs[name] for name in chain])

    def _work(self, chain: Chain) -> float:
        if self._evidence.rows(chain).shape[-1] < len(chain) + _SPARE_UNITS:
            return math.inf
        variances, costs = self._variances(chain), self._own(chain)
        if self._pooled:
            found = float((variances / _sizes(variances, costs, self._least)).sum())
        else:
            found = work(variances.tolist(), np.cumsum(costs[::-1])[::-1].tolist())
        return found * ladder.MARGIN ** (len(chain) - 1)

    def _neighbours(self, chain: Chain) -> Iterator[Chain]:
        for j in range(1, len(chain)):
            yield chain[:j] + chain[j + 1 :]
            yield chain[:j] + chain[j : j + 2][::-1] + chain[j + 2 :]
        for name in (name for name in self._costs if name not in chain):
            yield from ((*chain[:j], name, *chain[j:]) for j in range(1, len(chain) + 1))

    def best(self) -> Chain:
        """By steps that each add a model, drop one, or exchange two, from all of them or none."""
        whole, judge = tuple(self._costs), cache(self._work)
        chain = min(whole[:1], whole, key=judge)
        while judge(better := min(self._neighbours(chain), key=judge)) < judge(chain):
            chain = better
        return chain

    def tiers(self, chain: Chain) -> ladder.Tiers:
        groups, variances = [chain[j:] for j in range(len(chain))], self._variances(chain)
        costs = np.cumsum(self._own(chain)[::-1])[::-1].tolist()
        if not self._pooled:
            return ladder.allotted(groups, variances.tolist(), costs)
        shares = np.diff(_sizes(variances, self._own(chain), self._least), prepend=0)
        return {"groups": groups, "shares": shares.tolist(), "costs": costs}

    def coefficients(self, chain: Chain, shares: Sequence[float]) -> dict[str, list[list[float]]]:
        """For each statistic, those of each tier's models."""
        weights = np.eye(len(chain))
        if self._pooled:
            weights = np.triu(np.outer(shares, 1 / np.cumsum(shares)))
        found = {}
        for index, name in enumerate(self._evidence.statistics):
            own = weights @ -np.diff(self._predictions(chain, index)[0], axis=0)
            found[name] = [row[j:].tolist() for j, row in enumerate(own)]
        return found
