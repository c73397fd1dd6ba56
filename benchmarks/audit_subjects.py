"""The audit's models, each with exact answers and with every technique set up for it.

All have the inputs x and w: mostly four elements each, with an output of x's sum and w's first.
Every technique acts on x, so that a composition's parts meet on the same input.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special, stats

import vrtkit as vr

SIZE = 4
Techniques = dict[str, vr.Technique]


@dataclass(frozen=True)
class Subject:
    """`techniques` are paired in every order. `variants` of them join the random compositions."""

    crude: vr.Experiment
    exact: Mapping[str, float]
    techniques: Techniques
    variants: Techniques = field(default_factory=dict)


def _inputs(law: Any) -> dict[str, vr.Input]:
    return {"x": vr.Input(law, size=SIZE), "w": vr.Input(law, size=SIZE)}


def _on_x(proposal: Any, scenario: Any) -> tuple[Techniques, Techniques]:
    """The techniques that need no knowledge of the output, and their variants."""
    techniques = {
        "AV": vr.antithetic(),
        "swap": vr.swapped("x", "w"),
        "LHS": vr.latin_hypercube(),
        "Sobol": vr.sobol(),
        "PCA": vr.principal_components("x"),
        "bridge": vr.brownian_bridge("x"),
        "CV": vr.control_variates(["x"]),
        "STRAT": vr.stratified("x", 8),
        "PSTRAT": vr.poststratified("x", 5),
        "IS": vr.importance_sampling({"x": proposal}),
        "tilting": vr.exponential_tilting("x", mean=0.95 * SIZE * proposal.mean()),
        "cross-entropy": vr.cross_entropy("y", inputs="x"),
        "allocate": vr.replace_and_allocate("x", proposal, 4, statistic="y"),
        "what-if": vr.what_if("other", {"x": scenario}),
    }
    variants = {
        "AV on x": vr.antithetic("x"),
        "rotation": vr.antithetic(size=4),
        "Sobol on x": vr.sobol("x"),
        "CV, several": vr.control_variates(["x[0]", "x[1]", "w[0]"]),
        "CV, split": vr.control_variates(["x"], fit="split"),
        "CV, jackknife": vr.control_variates(["x"], fit="jackknife"),
        "Neyman": vr.stratified("x", 4, allocation="neyman", statistic="y"),
        "STRAT, grid": vr.stratified(["x[1]", "w"], 2),
        "IS, defensive": vr.importance_sampling({"x": proposal}, defensive=0.2),
        "IS, normalised": vr.importance_sampling({"x": proposal}, self_normalised=True),
    }
    return techniques, variants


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
    own = vr.Experiment(_inputs(law), model, plan, {"y": statistic})
    other = vr.Experiment({"x": vr.Input(law, size=SIZE)}, lambda x: simple[0](x.sum(axis=1)), plan)
    techniques, variants = _on_x(proposal, scenario)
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

        return vr.Experiment(_inputs(stats.norm()), model, plan)

    techniques, _ = _on_x(stats.norm(0.15), stats.norm(0.1))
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
    techniques, _ = _on_x(stats.expon(scale=1.2), stats.expon())
    kept = ("AV", "Sobol", "CV", "STRAT", "PSTRAT", "IS")
    return Subject(
        vr.Experiment(_inputs(stats.expon()), model, plan, {k: s for k, (s, _) in asked.items()}),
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
    techniques, variants = _on_x(stats.expon(scale=0.85), stats.expon(scale=1.05))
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


def copula(plan: Any) -> Subject:
    """Exponentials under a Clayton copula: their sum, and a bonus if all are below 1.5."""

    def given(x, w=1.0):
        return 0.25 * x.sum(axis=1) + 2 * (x.max(axis=1) < 1.5) * w

    def mean(law):
        return law.mean() + 2 / (SIZE / law.cdf(1.5) - SIZE + 1)

    inputs = _inputs(stats.expon())
    inputs |= vr.joint({"x": inputs["x"]}, vr.copulas.Clayton(1))
    techniques, variants = _on_x(stats.expon(scale=1.2), scenario := stats.expon(scale=0.95))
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
    techniques, variants = _on_x(rate, demand(1.03))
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

    techniques, variants = _on_x(stats.norm(0.15), scenario := stats.norm(0.1))
    techniques["CE"] = vr.conditional_expectation("y", given=lambda x: given(x))
    techniques["CV, by element"] = vr.control_variates({"walk": np.zeros(3)})
    return Subject(
        vr.Experiment(_inputs(stats.norm()), model, plan, {"y": vr.Mean("y")}),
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
    techniques, _ = _on_x(stats.expon(scale=1.2), stats.expon())
    statistics = {name: statistic for name, (statistic, _) in asked.items()}
    return Subject(
        vr.Experiment(
            _inputs(stats.expon()), lambda x, w: x.sum(axis=1) + w[:, 0], plan, statistics
        ),
        {name: value for name, (_, value) in asked.items()},
        {name: techniques[name] for name in ("AV", "Sobol", "CV", "STRAT", "PSTRAT", "IS")},
    )


def lattice(n: int, d: int, rng: np.random.Generator) -> np.ndarray:
    """Korobov's rank-1 lattice, shifted."""
    return (np.outer(np.arange(n), [pow(1571, j, n) for j in range(d)]) / n + rng.random(d)) % 1


class Median(vr.EquivalentInformation):
    def statistics(self, experiment):
        return experiment.statistics.over_units(np.median)


def _extended(subject: Subject) -> Subject:
    """The same model, for what users add: point sets, and a statistic over the units."""
    own = {"lattice": vr.point_set(lattice), "matching": vr.moment_matching(), "median": Median()}
    kept = {name: subject.techniques[name] for name in ("AV", "CV", "STRAT", "IS")}
    variants = {"Halton on x": vr.point_set(stats.qmc.Halton, "x")}
    return Subject(subject.crude, subject.exact, own | kept, variants)


def smooth_extended(plan: Any) -> Subject:
    return _extended(smooth(plan))


def discontinuous_extended(plan: Any) -> Subject:
    return _extended(discontinuous(plan))


def _learned(subject: Subject) -> Subject:
    """The same model, for lattices and for the techniques that probe it."""
    own = {
        "lattice": vr.lattice(),
        "learned": vr.learned_rotation("y"),
        "lines": vr.line_integration("y"),
        "surrogate": vr.surrogate_controls("y"),
    }
    kept = {name: subject.techniques[name] for name in ("AV", "Sobol", "CV", "STRAT", "IS")}
    variants = {
        "periodic": vr.lattice(tent=False),
        "widening": vr.widening("x", factor=1.3),
        "lines on w": vr.line_integration("y", inputs="w"),
        "what-if": subject.techniques["what-if"],
    }
    return Subject(subject.crude, subject.exact, own | kept, variants)


def smooth_learned(plan: Any) -> Subject:
    return _learned(smooth(plan))


def discontinuous_learned(plan: Any) -> Subject:
    return _learned(discontinuous(plan))


def _rarer(subject: Subject, plan: Any, own: Techniques, kept: tuple[str, ...]) -> Subject:
    """The same model, with enough rows for pilots and for some dozens of trees to arrive."""
    size = 20 * plan if isinstance(plan, int) else vr.Precision(rel_tol=0.2, max_replications=10**6)
    others = {name: subject.techniques[name] for name in kept if name in subject.techniques}
    return Subject(vr.sa.Resize(size)(subject.crude), subject.exact, own | others)


def rare_searched(plan: Any) -> Subject:
    """A normal tail of probability 1.2e-5, for the techniques that search for it."""
    own = {
        "splitting": vr.splitting("y"),
        "shaped": vr.shaped_proposal("y"),
        "line sampling": vr.line_sampling("y"),
    }
    return _rarer(rare(plan), plan, own, ("AV", "Sobol", "PCA", "CV", "STRAT", "PSTRAT", "IS"))


def tails_searched(plan: Any) -> Subject:
    """A far quantile and tail mean of a sum of exponentials."""
    law, asked = stats.gamma(SIZE + 1), {"y": vr.Quantile("y", 0.9999)}
    asked["tail mean"] = vr.TailMean("y", 0.9999)
    exact = {"y": law.isf(1e-4), "tail mean": 5e4 * stats.gamma(SIZE + 2).sf(law.isf(1e-4))}
    crude = vr.Experiment(_inputs(stats.expon()), lambda x, w: x.sum(axis=1) + w[:, 0], 2, asked)
    subject = Subject(crude, exact, _on_x(stats.expon(scale=1.5), stats.expon())[0])
    own = {"splitting": vr.splitting(), "shaped": vr.shaped_proposal()}
    return _rarer(subject, plan, own, ("AV", "Sobol", "CV", "STRAT", "IS"))


def rare_costly(plan: Any) -> Subject:
    """The same normal tail on a small plan, for the Gaussian process."""
    precise = vr.Precision(rel_tol=0.05, max_replications=40_000)
    subject = rare(800 if isinstance(plan, int) else precise)
    own = {"active surrogate": vr.active_surrogate("y"), "Sobol": vr.sobol()}
    return Subject(subject.crude, subject.exact, own)


def rare_path(plan: Any) -> Subject:
    """A busy period of an M/M/1 queue at half load reaches 7 customers."""

    def model(x, w):
        present = highest = 1
        while 0 < present < 7:
            present += 1 if 2 * x.sample() < w.sample() else -1
            highest = max(highest, present)
        return highest

    size = 2 * plan if isinstance(plan, int) else vr.Precision(rel_tol=0.2, max_replications=40_000)
    inputs = {name: vr.Stream(stats.expon(), leading=16) for name in "xw"}
    crude = vr.Experiment(inputs, model, size, {"y": vr.Probability("y", above=6)})
    techniques, _ = _on_x(stats.expon(scale=0.85), stats.expon())
    own = {"path splitting": vr.path_splitting(lambda present: present)}
    own |= {name: techniques[name] for name in ("AV", "Sobol", "CV", "STRAT", "IS")}
    variants = {"path splitting, found": vr.path_splitting(), "splitting": vr.splitting()}
    return Subject(crude, {"y": 1 / 127}, own, variants)


_ALL = (smooth, discontinuous, discrete, rare, systems, statistics, stream, steady)
_ALL += (copula, conditional, vector, spread, smooth_extended, discontinuous_extended)
_ALL += (smooth_learned, discontinuous_learned)
_ALL += (rare_searched, tails_searched, rare_costly, rare_path)
SUBJECTS = {subject.__name__: subject for subject in _ALL}
