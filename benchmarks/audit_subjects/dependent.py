"""Dependent inputs, and outputs that are arrays or spreads."""

from typing import Any

import numpy as np
from scipy import stats

import vrtkit as vr
from audit_subjects.common import SIZE, Subject, both, on_x


def copula(plan: Any) -> Subject:
    """Exponentials under a Clayton copula: their sum, and a bonus if all are below 1.5."""

    def given(x, w=1.0):
        return 0.25 * x.sum(axis=1) + 2 * (x.max(axis=1) < 1.5) * w

    def mean(law):
        return law.mean() + 2 / (SIZE / law.cdf(1.5) - SIZE + 1)

    inputs = both(stats.expon())
    inputs |= vr.joint({"x": inputs["x"]}, vr.copulas.Clayton(1))
    techniques, variants = on_x(stats.expon(scale=1.2), scenario := stats.expon(scale=0.95))
    techniques["CE"] = vr.conditional_expectation("y", given=lambda x: given(x))
    variants["STRAT, by value"] = vr.stratified("x[2]", boundaries=[0.5, 1.5])
    return Subject(
        vr.Experiment(inputs, lambda x, w: given(x, w[:, 0]), plan),
        {"y": mean(stats.expon()), "y | other": mean(scenario)},
        {name: each for name, each in techniques.items() if name != "bridge"},
        variants,
    )


def conditional(plan: Any) -> Subject:
    """Poisson counts x at an uncertain rate w: the shortfall of a stock of 8 against their sum."""
    rate, counts = stats.gamma(8, scale=0.25), np.arange(300)

    def demand(factor):
        return vr.Conditional(lambda w: stats.poisson(factor * w))

    def mean(factor):
        return stats.nbinom(8, 1 / (1 + factor)).pmf(counts) @ np.maximum(counts - 8, 0)

    def given(w):
        total = stats.poisson(SIZE * w)
        return SIZE * w * total.sf(7) - 8 * total.sf(8)

    inputs = {"x": vr.Input(demand(1), size=SIZE), "w": rate, "stock": 8}
    techniques, variants = on_x(rate, demand(1.03))
    kept = ("AV", "LHS", "Sobol", "PCA", "STRAT", "PSTRAT", "what-if")
    own = {
        "CV": vr.control_variates(["x", "w"]),
        "IS": vr.importance_sampling({"x": demand(1.1)}),
        "tilting": vr.exponential_tilting("w", mean=2.4),
        "cross-entropy": vr.cross_entropy("y"),
        "CE": vr.conditional_expectation("y", given=given),
    }
    others = {name: variants[name] for name in ("AV on x", "Neyman", "STRAT, grid", "CV, split")}
    others["IS, defensive"] = vr.importance_sampling({"x": demand(1.2)}, defensive=0.2)
    return Subject(
        vr.Experiment(inputs, lambda x, stock: np.maximum(x.sum(axis=1) - stock, 0), plan),
        {"y": mean(1), "y | other": mean(1.03)},
        {name: techniques[name] for name in kept} | own,
        others,
    )


def vector(plan: Any) -> Subject:
    """A lognormal walk, with an output for each of its last three periods."""
    periods = np.arange(2, SIZE + 1)

    def given(x, w=None):
        return np.exp(0.25 * x.cumsum(axis=1)[:, 1:] + (0.02 if w is None else 0.2 * w[:, 1:]))

    def model(x, w):
        return {"y": given(x, w), "walk": x.cumsum(axis=1)[:, 1:]}

    def mean(law):
        return np.exp(periods * (0.25 * law.mean() + 0.25**2 / 2) + 0.02)

    techniques, variants = on_x(stats.norm(0.15), scenario := stats.norm(0.1))
    techniques["CE"] = vr.conditional_expectation("y", given=lambda x: given(x))
    techniques["CV, by element"] = vr.control_variates({"walk": np.zeros(3)})
    return Subject(
        vr.Experiment(both(stats.norm()), model, plan, {"y": vr.Mean("y")}),
        {"y": mean(stats.norm()), "y | other": mean(scenario)},
        {name: each for name, each in techniques.items() if name not in ("bridge", "allocate")},
        variants,
    )


def spread(plan: Any) -> Subject:
    """A gamma variable's variance and standard deviation, and its correlation with one part."""
    asked = {
        "y": (vr.Variance("y"), SIZE + 1),
        "deviation": (vr.StandardDeviation("y"), np.sqrt(SIZE + 1)),
        "correlation": (vr.Correlation("y", "x[0]"), 1 / np.sqrt(SIZE + 1)),
    }
    techniques, _ = on_x(stats.expon(scale=1.2), stats.expon())
    statistics = {name: statistic for name, (statistic, _) in asked.items()}
    return Subject(
        vr.Experiment(both(stats.expon()), lambda x, w: x.sum(axis=1) + w[:, 0], plan, statistics),
        {name: value for name, (_, value) in asked.items()},
        {name: techniques[name] for name in ("AV", "Sobol", "CV", "STRAT", "PSTRAT", "IS")},
    )
