"""Time to a given precision, beside QMCPy and OpenTURNS. It needs the `bench` extra.

Each time covers the whole job, from declaring the inputs to the answer, on one core. Imports and
compiled kernels are warm on both sides, but our tables and direction numbers are built anew each
time. A peer runs at several settings, and its best counts.
"""

import statistics
import warnings
from functools import partial

from timing import one_core, race_for_answers, table

one_core()

import numpy as np  # noqa: E402
import openturns as ot  # noqa: E402
import qmcpy  # noqa: E402
from black_boxes import TUNED  # noqa: E402
from scipy import special, stats  # noqa: E402

import vrtkit as vr  # noqa: E402
from vrtkit.experiments.laws import tables  # noqa: E402
from vrtkit.experiments.uniforms import point_sets  # noqa: E402

SEEDS, DATES, TERMS, LEVEL = 9, 64, 10, 40
PRICES, TAIL = vr.models.asian_call().exact, stats.gamma(TERMS).sf(LEVEL)
PRECISION = vr.Precision(abs_tol=1e-4, confidence=0.99)
PCA, LEARNED = vr.principal_components("z"), vr.learned_rotation()
DRIFT, SPREAD, STRIKE = 0.03 / DATES, 0.2 / np.sqrt(DATES), 100 * np.exp(-0.05)


def logs_of_prices(z):
    """(dates, rows), in units of the spot, which is also the strike."""
    path = z.T * SPREAD + DRIFT
    for date in range(1, DATES):
        path[date] += path[date - 1]
    return path


def payoffs(z):
    path = logs_of_prices(z)
    geometric = np.exp(path.mean(axis=0))
    arithmetic = np.exp(path, out=path).mean(axis=0)
    return {
        "arithmetic": STRIKE * np.maximum(arithmetic - 1, 0),
        "geometric": STRIKE * np.maximum(geometric - 1, 0),
    }


# The path's first principal component, x: its direction in z, and its slope in each log price.
FIRST = np.cos((np.arange(DATES) + 0.5) * np.pi / (2 * DATES + 1))
FIRST /= np.linalg.norm(FIRST)
SLOPES = SPREAD * FIRST.cumsum()


# Sums over the dates: of the prices, by powers of their slopes, and of the terms of a series.
POWERS = SLOPES ** np.arange(3)[:, None] / DATES
SERIES = np.exp(SLOPES**2 / 2) * (SLOPES - SLOPES.mean()) ** np.arange(7)[:, None] / DATES
SUMS = np.vstack([POWERS, SERIES / special.factorial(np.arange(7))[:, None]])


def arithmetic_without_x(z):
    """The payoff's mean over x. It pays beyond one root, at which that mean is stationary."""
    path = logs_of_prices(z)
    path -= np.outer(SLOPES, z @ FIRST)
    total, first, second, *series = SUMS @ np.exp(path, out=path)
    mean = first / total
    # The log of the average price is nearly a parabola in x.
    root = -np.log(total) / mean
    root -= 0.5 * (second / total - mean**2) * root**2 / mean
    # Each date's Φ(slope - root), by Taylor's series about the mean slope.
    d = SLOPES.mean() - root
    bend = np.polynomial.hermite_e.hermeval(-d, series[1:], tensor=False)
    beyond = series[0] * special.ndtr(d) + bend * np.exp(-d * d / 2) / np.sqrt(2 * np.pi)
    return STRIKE * (beyond - special.ndtr(-root))


def geometric_without_x(z):
    slope, shares = SLOPES.mean(), np.arange(DATES, 0, -1) / DATES
    level = DRIFT * shares.sum() + z @ (SPREAD * shares - slope * FIRST)
    d = level / slope
    return STRIKE * (np.exp(level + slope**2 / 2) * special.ndtr(d + slope) - special.ndtr(d))


def forget():
    point_sets._directions.cache_clear()
    tables._table.cache_clear()
    tables._score_table.cache_clear()


def afresh(job):
    def run(seed):
        forget()
        result = job().run(seed)
        (estimate,) = result.values()
        return estimate.value, result.replications

    return run


def asian(rotation=PCA):
    inputs = {"z": vr.Input(stats.norm(), size=DATES)}
    crude = vr.Experiment(inputs, payoffs, PRECISION, {"price": vr.Mean("arithmetic")})
    return (rotation >> vr.sobol())(crude)


def asian_controlled(rotation=PCA):
    return vr.control_variates({"geometric": PRICES["geometric"]})(asian(rotation))


def asian_conditioned():
    return (
        vr.conditional_expectation("arithmetic", given=arithmetic_without_x)
        >> vr.ea.Define("control", geometric_without_x)
        >> vr.control_variates({"control": PRICES["geometric"]})
    )(asian())


def asian_conditioned_with_surrogate():
    condition = vr.conditional_expectation("arithmetic", given=arithmetic_without_x)
    return (condition >> vr.surrogate_controls(degree=4))(asian())


def by_estimate(box, seed):
    """The crude model and nothing else."""
    forget()
    result = vr.estimate(box.experiment(PRECISION), seed=seed)
    return result["y"].value, result.evaluations


def by_qmcpy(controlled, seed):
    """Updating the control's coefficient as it goes makes it ten times slower, so it does not."""
    points = qmcpy.DigitalNetB2(DATES, seed=seed)
    option = partial(
        qmcpy.FinancialOption,
        points,
        option="ASIAN",
        volatility=0.2,
        start_price=100,
        strike_price=100,
        interest_rate=0.05,
        t_final=1,
        decomp_type="PCA",
        asian_mean_quadrature_rule="RIGHT",
    )
    control = {
        "control_variates": [option(asian_mean="GEOMETRIC")],
        "control_variate_means": [PRICES["geometric"]],
        "update_cv_coeffs": False,
    }
    arithmetic = option(asian_mean="ARITHMETIC")
    rule = qmcpy.CubQMCNetG(arithmetic, abs_tol=1e-4, **(control if controlled else {}))
    value, data = rule.integrate()
    return float(value), int(data.n_total)


def digital_by_qmcpy(rule, seed):
    """On principal components. Its rule with replications takes over thirty times as long."""
    points = (qmcpy.Lattice if rule == "lattice" else qmcpy.DigitalNetB2)(DATES, seed=seed)
    drift = 0.03 * np.arange(1, DATES + 1) / DATES

    def payoff(motion):
        return np.exp(-0.05) * (np.exp(drift + 0.2 * motion).mean(axis=-1) > 1)

    integrand = qmcpy.CustomFun(qmcpy.BrownianMotion(points, decomp_type="PCA"), payoff)
    kind = qmcpy.CubQMCLatticeG if rule == "lattice" else qmcpy.CubQMCNetG
    value, data = kind(integrand, abs_tol=1e-4).integrate()
    return float(value), int(data.n_total)


def tail(inputs, model):
    # A relative standard error of 1%.
    plan = vr.Precision(rel_tol=0.01 * stats.norm.isf(0.025))
    return vr.Experiment(inputs, model, plan, {"p": vr.Probability("y", above=LEVEL)})


def tail_fitted():
    crude = tail({"x": vr.Input(stats.expon(), size=TERMS)}, lambda x: x.sum(axis=1))
    return vr.cross_entropy()(crude)


def tail_conditioned():
    inputs = {"x": vr.Input(stats.expon(), size=TERMS - 1), "last": stats.expon()}
    crude = tail(inputs, lambda x, last: x.sum(axis=1) + last)
    condition = vr.conditional_expectation(
        "p", given=lambda x: np.exp(np.minimum(x.sum(axis=1) - LEVEL, 0))
    )
    return (condition >> vr.cross_entropy() >> vr.brownian_bridge("x") >> vr.sobol())(crude)


def by_openturns(pilot, level, seed):
    ot.RandomGenerator.SetSeed(seed)
    names = [f"x{i}" for i in range(TERMS)]
    law = ot.JointDistribution([ot.Exponential()] * TERMS)
    model = ot.SymbolicFunction(names, ["+".join(names)])
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(model, ot.RandomVector(law)), ot.Greater(), LEVEL
    )
    bounds = ot.Interval([0.01] * TERMS, [2.0] * TERMS)
    fit = ot.PhysicalSpaceCrossEntropyImportanceSampling(
        event, law, list(range(0, 2 * TERMS, 2)), [1.0] * TERMS, bounds, level
    )
    fit.setMaximumOuterSampling(1)
    fit.setBlockSize(pilot)
    fit.run()
    proposal = ot.ImportanceSamplingExperiment(fit.getResult().getAuxiliaryDistribution())
    main = ot.ProbabilitySimulationAlgorithm(event, proposal)
    main.setBlockSize(2000)
    main.setMaximumOuterSampling(10_000)
    main.setMaximumCoefficientOfVariation(0.01)
    main.run()
    return main.getResult().getProbabilityEstimate(), model.getEvaluationCallsNumber()


def rows(ours, peers, error):
    """`peers` has each one's settings, and the fastest counts. Speed-ups are over the first."""
    settings = {(name, key): run for name, own in peers.items() for key, run in own.items()}
    found = race_for_answers(ours | settings, SEEDS)
    best = {n: min(((n, k) for k in own), key=lambda k: found[k][0]) for n, own in peers.items()}
    for name, key in (best | {name: name for name in ours}).items():
        seconds, answers = found[key]
        errors = [error(value) for value, _ in answers]
        yield [
            name,
            f"{seconds * 1e3:,.0f}",
            f"{found[next(iter(best.values()))][0] / seconds:.3g}×",
            f"{statistics.median(count for _, count in answers):,.0f}",
            f"{statistics.median(errors):.1e}",
            f"{max(errors):.1e}",
        ]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="qmcpy")
    ot.TBB.SetThreadsNumber(1)
    ot.Log.Show(ot.Log.NONE)
    columns = ["ms", "speed-up", "evaluations", "median error", "largest error"]
    ours = {
        "`vr.estimate`, on the crude model": partial(by_estimate, TUNED["Asian call"]),
        "PCA, Sobol, geometric control": afresh(asian_controlled),
        "the same, first component integrated out": afresh(asian_conditioned),
        "learned rotation, Sobol, geometric control": afresh(partial(asian_controlled, LEARNED)),
        "PCA, Sobol, first component integrated out, surrogate": afresh(
            asian_conditioned_with_surrogate
        ),
    }
    peers = {
        "QMCPy, PCA and the geometric control": {"": partial(by_qmcpy, True)},
        "QMCPy, PCA alone": {"": partial(by_qmcpy, False)},
    }
    found = rows(ours, peers, lambda value: abs(value - PRICES["arithmetic"]))
    table(["Asian call, to a 99% half-width of 1e-4", *columns], found)
    box, exact = TUNED["digital Asian"], TUNED["digital Asian"].exact()
    peers = {f"QMCPy, PCA, {r}": {r: partial(digital_by_qmcpy, r)} for r in ("net", "lattice")}
    ours = {"`vr.estimate`, on the crude model": partial(by_estimate, box)}
    found = rows(ours, peers, lambda value: abs(value - exact))
    table(["digital Asian call, to a 99% half-width of 1e-4", *columns], found)
    ours = {
        "cross-entropy": afresh(tail_fitted),
        "the same, one term integrated out, bridge, Sobol": afresh(tail_conditioned),
    }
    choices = ((500, 0.1), (1000, 0.1), (2000, 0.1), (1000, 0.3))
    settings = {choice: partial(by_openturns, *choice) for choice in choices}
    found = rows(ours, {"OpenTURNS": settings}, lambda value: abs(value / TAIL - 1))
    table(["P(sum of 10 Exp(1) > 40), to a relative standard error of 1%", *columns], found)
