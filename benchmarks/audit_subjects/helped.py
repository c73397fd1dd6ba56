"""Cheaper models, and a condition of probability 0."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

import vrtkit as vr
from audit_subjects.common import SIZE, Subject, Techniques, both, on_x


def _chosen(proposal: Any, scenario: Any, *kept: str) -> tuple[Techniques, Techniques]:
    techniques, variants = on_x(proposal, scenario)
    chosen = {name: techniques.pop(name) for name in kept}
    return chosen, techniques | variants


def _path(steps: int, plan: Any, asked: Any = None) -> vr.Experiment:
    """The exponential of a Brownian motion's right Riemann sum, plus some noise."""

    def model(x, w):
        return np.exp(0.5 * x.cumsum(axis=1).mean(axis=1) / steps**0.5 + 0.1 * w[:, 0])

    inputs = {"x": vr.Input(stats.norm(), size=steps), "w": vr.Input(stats.norm(), size=32)}
    return vr.Experiment(inputs, model, plan, asked)


def _law(steps: float, shift: float = 0.0) -> Any:
    variance = 0.25 * (1 + 1 / steps) * (2 + 1 / steps) / 6 + 0.01
    return stats.lognorm(
        variance**0.5, scale=np.exp(shift and 0.25 * shift * (steps + 1) / steps**0.5)
    )


def _levels(plan: Any, asked: Any, exact: Mapping[str, float]) -> Subject:
    coarser, costs = [_path(steps, 2) for steps in (2, 4, 8)], [2, 4, 8, 100]
    others, variants = _chosen(stats.norm(0.05), stats.norm(0.03), "AV", "Sobol", "PCA", "CV", "IS")
    del variants["tilting"]
    own = {
        "multilevel": vr.multilevel(coarser, costs=costs),
        "multifidelity": vr.multifidelity(coarser, costs=costs),
        "STRAT": variants.pop("STRAT"),
    }
    return Subject(_path(32, plan, asked), exact, own | others, variants)


def smooth_levels(plan: Any) -> Subject:
    plan = plan // 4 if isinstance(plan, int) else vr.Precision(rel_tol=0.002)
    return _levels(plan, None, {"y": _law(32).mean(), "y | other": _law(32, 0.03).mean()})


def discontinuous_levels(plan: Any) -> Subject:
    """A probability and a quantile, whose corrections are mostly 0."""
    asked = {"y": vr.Probability("y", above=1.3), "quantile": vr.Quantile("y", 0.8)}
    exact = {}
    for suffix, law in (("", _law(32)), (" | other", _law(32, 0.03))):
        exact |= {f"y{suffix}": law.sf(1.3), f"quantile{suffix}": law.ppf(0.8)}
    return _levels(plan, asked, exact)


def limit(plan: Any) -> Subject:
    """The same path, in continuous time. Its corrections' variance falls as the step's square."""
    plan = plan if isinstance(plan, int) else vr.Precision(rel_tol=0.004)
    own = vr.randomised_levels(lambda level: _path(2**level, 2), costs=lambda level: 2**level / 32)
    others, _ = _chosen(
        stats.norm(0.05), stats.norm(), "AV", "Sobol", "bridge", "CV", "STRAT", "IS"
    )
    return Subject(own(_path(32, plan)), {"y": _law(np.inf).mean()}, others)


def given_a_sum(plan: Any) -> Subject:
    """The largest of four exponentials whose sum is 6, plus another."""
    crude = vr.Experiment(both(stats.expon()), lambda x, w: x.max(axis=1) + w[:, 0], plan)
    own = vr.conditional_monte_carlo(lambda x: x.sum(axis=1), 6)
    others, variants = _chosen(
        stats.expon(scale=1.2), stats.expon(), "AV", "Sobol", "CV", "STRAT", "IS"
    )
    exact = 1 + 6 / SIZE * sum(1 / k for k in range(1, SIZE + 1))
    return Subject(own(crude), {"y": exact, "y | other": exact}, others, variants)
