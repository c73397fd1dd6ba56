"""Independent inputs, under the techniques that need no search."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

import vrtkit as vr
from audit_subjects.common import SIZE, Subject, both, on_x


def _subject(
    law: Any,
    g: Callable[..., Any],
    mean: Callable[[Any], float],
    given: Callable[..., Any],
    simple: tuple[Callable[..., Any], float],
    proposal: Any,
    scenario: Any,
    plan: Any,
    above: float | None = None,
) -> Subject:
    """The mean of g(sum of x, w[0]), or the probability that it is `above` a level.

    `mean` gives the answer for a law of x, `given` the answer for a sum of x, and `simple` is a
    function of that sum with its mean.
    """

    def model(x, w):
        total = x.sum(axis=1)
        y, again = g(total, w[:, 0]), g(total, w[:, 1])
        return {"y": y, "again": again} | (
            {"first": y, "second": again}
            if above is None
            else {"first": y > above, "second": again > above}
        )

    statistic = vr.Mean("y") if above is None else vr.Probability("y", above=above)
    own = vr.Experiment(both(law), model, plan, {"y": statistic})
    other = vr.Experiment({"x": vr.Input(law, size=SIZE)}, lambda x: simple[0](x.sum(axis=1)), plan)
    techniques, variants = on_x(proposal, scenario)
    techniques |= {
        "CE": vr.conditional_expectation(
            "y" if above is None else statistic, given=lambda x: given(x.sum(axis=1))
        ),
        "external CV": vr.external_controls({"simple.y": simple[1]}),
        "combination": vr.best_combination(["first", "second"]),
    }
    if law.mean():
        variants["CV, ratio"] = vr.control_variates(["x"], form="ratio")
    if above is not None:
        variants["CV, logit"] = vr.control_variates(["x"], form="logit")
    exact = {"y": mean(law), "y | other": mean(scenario)}
    return Subject(vr.alongside(own, {"simple": other}), exact, techniques, variants)


def smooth(plan: Any) -> Subject:
    """A lognormal mean."""
    return _subject(
        stats.norm(),
        lambda total, w: np.exp(0.25 * total + 0.2 * w),
        lambda law: np.exp(law.mean() + 0.125 + 0.02),
        lambda total: np.exp(0.25 * total + 0.02),
        (lambda total: np.exp(0.2 * total), np.exp(0.08)),
        stats.norm(0.15),
        stats.norm(0.1),
        plan,
    )


def discontinuous(plan: Any) -> Subject:
    """A sum of exponentials, paid only if it is above 6."""

    def given(total):
        short = np.maximum(6 - total, 0)
        return (total + short + 1) * np.exp(-short)

    def mean(law):
        total = stats.gamma(SIZE, scale=law.mean())
        return total.expect(given, ub=6) + total.expect(given, lb=6)

    return _subject(
        stats.expon(),
        lambda total, w: (total + w) * (total + w > 6),
        mean,
        given,
        (lambda total: total * (total > 5), SIZE * stats.gamma(SIZE + 1).sf(5)),
        stats.expon(scale=1.4),
        stats.expon(scale=0.95),
        plan,
    )


def discrete(plan: Any) -> Subject:
    """The shortfall of a stock of 10 against Poisson demands."""
    counts = np.arange(200)

    def shortfall(demand, stock):
        return stats.poisson(demand).pmf(counts) @ np.maximum(counts - stock, 0)

    table = np.array([shortfall(2, 10 - total) for total in counts])
    return _subject(
        stats.poisson(2),
        lambda total, w: np.maximum(total + w - 10, 0),
        lambda law: shortfall(SIZE * law.mean() + 2, 10),
        lambda total: table[total],
        (lambda total: np.maximum(total - 8, 0), shortfall(8, 8)),
        stats.poisson(2.6),
        stats.poisson(2.1),
        plan,
    )


def rare(plan: Any) -> Subject:
    """A normal tail of probability 1.2e-5."""
    return _subject(
        stats.norm(),
        lambda total, w: total + 0.25 * w,
        lambda law: stats.norm(SIZE * law.mean(), np.sqrt(SIZE + 0.0625)).sf(8.5),
        lambda total: special.ndtr((total - 8.5) / 0.25),
        (lambda total: total > 8, stats.norm(0, 2).sf(8)),
        stats.norm(2),
        stats.norm(0.1),
        plan,
        above=8.5,
    )


def systems(plan: Any) -> Subject:
    """The difference of two lognormal means."""

    def system(rate):
        def model(x, w):
            return np.exp(rate * x.sum(axis=1) + 0.2 * w[:, 0])

        return vr.Experiment(both(stats.norm()), model, plan)

    techniques, _ = on_x(stats.norm(0.15), stats.norm(0.1))
    kept = ("AV", "Sobol", "PCA", "CV", "STRAT", "PSTRAT", "IS", "cross-entropy")
    given = vr.conditional_expectation("a.y", given=lambda x: np.exp(0.25 * x.sum(axis=1) + 0.02))
    return Subject(
        vr.difference(system(0.25), system(0.2)),
        {"y": np.exp(0.145) - np.exp(0.1)},
        {"CRN": vr.common_random_numbers(), "CE": given} | {k: techniques[k] for k in kept},
        {"CRN on x": vr.common_random_numbers("x")},
    )


def statistics(plan: Any) -> Subject:
    """A gamma variable's probability, ratio, variance, quantile and tail mean."""

    def model(x, w):
        y = x.sum(axis=1) + w[:, 0]
        return {"y": y, "square": y * y, "part": x[:, 0]}

    law = stats.gamma(SIZE + 1)
    asked = {
        "probability": (vr.Probability("y", above=8), law.sf(8)),
        "ratio": (vr.Ratio("part", "y"), 0.2),
        "variance": (vr.Smooth(lambda y, square: square - y * y), law.var()),
        "y": (vr.Quantile("y", 0.9), law.ppf(0.9)),
        "tail mean": (vr.TailMean("y", 0.9), 5 * stats.gamma(SIZE + 2).sf(law.ppf(0.9)) / 0.1),
    }
    techniques, _ = on_x(stats.expon(scale=1.2), stats.expon())
    kept = ("AV", "Sobol", "CV", "STRAT", "PSTRAT", "IS")
    return Subject(
        vr.Experiment(both(stats.expon()), model, plan, {k: s for k, (s, _) in asked.items()}),
        {name: value for name, (_, value) in asked.items()},
        {name: techniques[name] for name in kept},
    )


def stream(plan: Any) -> Subject:
    """The work that Poisson arrivals bring by the time 4, each of them drawing its own."""

    def model(x, w):
        clock, count, work = x.sample(), 0, 0.0
        while clock < 4:
            count, work, clock = count + 1, work + w.sample(), clock + x.sample()
        return {"y": work, "count": count}

    runs = 200 if isinstance(plan, int) else vr.Precision(rel_tol=0.08, max_replications=2000)
    inputs = {name: vr.Stream(stats.expon(), leading=8) for name in "xw"}
    techniques, variants = on_x(stats.expon(scale=0.85), stats.expon(scale=1.05))
    kept = {name: techniques[name] for name in ("AV", "Sobol", "CV", "STRAT", "PSTRAT", "IS")}
    others = {name: techniques[name] for name in ("swap", "LHS", "what-if", "cross-entropy")}
    others["indirect"] = vr.indirect_estimation("y", via=lambda count: count, weighted=True)
    return Subject(
        vr.Experiment(inputs, model, runs, {"y": vr.Mean("y")}),
        {"y": 4, "y | other": 4 / 1.05},
        kept | {"CE": vr.conditional_expectation("y", given=lambda count: count)},
        others | {"rotation": variants["rotation"]},
    )


def steady(plan: Any) -> Subject:
    """The steady-state delay in an M/M/1 queue at half load, less that at a load of 0.3."""

    def delays(x, w):
        rise = np.cumsum(w - x, axis=1)
        return vr.Tally(rise - np.minimum(np.minimum.accumulate(rise, axis=1), 0))

    def system(load):
        x, w = (vr.Input(stats.expon(scale=mean), size=4000) for mean in (1, load))
        runs = 8 if isinstance(plan, int) else vr.Precision(rel_tol=0.1, max_replications=32)
        return vr.Experiment({"x": x, "w": w}, delays, runs)

    return Subject(
        vr.difference(system(0.5), system(0.3)),
        {"y": 0.5**2 / 0.5 - 0.3**2 / 0.7},
        {
            "warm-up": vr.warm_up(100),
            "MSER": vr.warm_up("mser"),
            "batch means": vr.batch_means(10),
            "cycles": vr.regenerative("y", 0),
            "CRN": vr.common_random_numbers(),
            "CV": vr.control_variates(["a.x", "a.w"]),
        },
        {"AV": vr.antithetic(), "PSTRAT": vr.poststratified("a.x", 2)},
    )
