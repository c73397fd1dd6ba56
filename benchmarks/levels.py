"""Cheaper models that help a costly one. The comparison with QMCPy needs the `bench` extra.

The options have spot and strike 100, rate 0.05, volatility 0.2 and maturity 1. The stock moves by
Milstein's scheme, and the Asian call averages it by the trapezoidal rule.
"""

import argparse
import math
import statistics
import warnings
from functools import partial
from itertools import product

from timing import one_core, race_for_answers, table

one_core()

import numpy as np  # noqa: E402
from scipy import stats  # noqa: E402

import vrtkit as vr  # noqa: E402

OPTIONS, Z = ("European", "Asian"), stats.norm.isf(0.005)
# At 0.001, the runs of QMCPy for the Asian call take many minutes in all.
TOLERANCES = {"European": (1e-2, 3e-3, 1e-3), "Asian": (1e-2, 3e-3)}
NESTED_OPTIMUM = 2.9129e-5


def payoff(z, option):
    """The steps are along the last axis."""
    steps = z.shape[-1]
    noise = z * (0.2 / math.sqrt(steps))
    growth = noise * (1 + noise / 2) + (1 + 0.03 / steps)
    if option == "European":
        price = growth.prod(axis=-1)
    else:
        path = growth.cumprod(axis=-1)
        price = (path.sum(axis=-1) + (1 - path[..., -1]) / 2) / steps
    return 100 * math.exp(-0.05) * np.maximum(price - 1, 0)


def ladder(option, finest, plan):
    model = partial(payoff, option=option)
    inputs = ({"z": vr.Input(stats.norm(), size=2**level)} for level in range(finest + 1))
    return [vr.Experiment(each, model, plan) for each in inputs]


def complexity(seeds):
    """Steps simulated to reach a root mean square error ε, half of whose square may be bias.

    The finest level is the first whose bias is within that. The bias is 0.45 / steps at most.
    """
    for option in OPTIONS:
        found = []
        for error in np.geomspace(0.2, 0.002, 7):
            finest = math.ceil(math.log2(0.46 * 2**0.5 / error))
            plan = vr.Precision(abs_tol=1.96 * error / 2**0.5, max_replications=10**9)
            *coarser, fine = ladder(option, finest, plan)
            technique = vr.multilevel(coarser, costs=2.0 ** np.arange(finest + 1))
            runs = [technique(fine).run(seed) for seed in range(seeds)]
            pilot = vr.sa.Resize(20_000)(fine).run(0)["y"]
            crude = pilot.stderr**2 * 20_000 / (error**2 / 2) * 2**finest
            cost = statistics.mean(run.replications for run in runs) * 2**finest
            found.append((error, cost, crude, statistics.mean(run.seconds for run in runs)))
        errors, *columns = np.log(found).T
        slopes = [f"{np.polyfit(errors, each, 1)[0]:.2f}" for each in columns]
        ends = [f"{cost * error**2:,.0f}" for error, cost, *_ in (found[0], found[-1])]
        yield [option, slopes[0], slopes[2], slopes[1], *ends, f"{found[-1][2] / found[-1][1]:.0f}"]


def integrand(option, sampler, construction, level=0, spawned=False):
    import qmcpy

    class Milstein(qmcpy.integrand.abstract_integrand.AbstractIntegrand):
        def __init__(self):
            self.sampler, self.multilevel, self.cost = sampler, True, 2**level
            self.true_measure = qmcpy.BrownianMotion(sampler, decomp_type=construction)
            shape = (2,) if spawned else ()  # as QMCPy's own options have it
            super().__init__(dimension_indv=shape, dimension_comb=shape, parallel=False)

        def g(self, path, **_):
            z = np.diff(path, prepend=0) * math.sqrt(2**level)
            fine = payoff(z, option)
            coarse = payoff((z[..., ::2] + z[..., 1::2]) / 2**0.5, option) if level else 0 * fine
            return np.stack([coarse, fine])

        def dimension_at_level(self, level):
            return 2**level

        def _spawn(self, level, sampler):
            return integrand(option, sampler, construction, level, spawned=True)

    return Milstein()


def theirs(option, tolerance, replications, first, construction, seed):
    import qmcpy

    sampler = qmcpy.DigitalNetB2(1, seed=seed, replications=replications)
    own = integrand(option, sampler, construction)
    value, data = qmcpy.CubMLQMC(own, tolerance, n_init=first, levels_max=14).integrate()
    return value, math.sqrt(data.var_level.sum() / (replications - 1)), data.levels - 1


def ours(option, finest, half_width, seed):
    plan = vr.Precision(abs_tol=half_width, confidence=0.99)
    *coarser, fine = ladder(option, finest, plan)
    technique = vr.multilevel(coarser) >> vr.principal_components("z") >> vr.sobol()
    found = technique(fine).run(seed)["y"]
    return found.value, found.stderr


def beside_qmcpy(seeds):
    """QMCPy finds its finest level, and we take the same. Half of its squared error is for bias.

    It does not divide its variance by its replications, so it is more precise than it was asked to
    be. The last column has us reach its true standard error.
    """
    for option, tolerance in ((each, t) for each in OPTIONS for t in TOLERANCES[each]):
        if tolerance == TOLERANCES[option][0]:
            settings = list(product((8, 16, 32), (16, 256), ("PCA", "BrownianBridge")))
        rivals = {each: partial(theirs, option, tolerance, *each) for each in settings}
        tried = race_for_answers(rivals, 1)
        # The slower ones could take minutes at the next tolerance.
        settings = sorted(tried, key=lambda each: tried[each][0])[: max(len(tried) // 3, 1)]
        best = settings[0]
        answers = [rivals[best](seed) for seed in range(3)]
        stderr, finest = (statistics.median(each[i] for each in answers) for i in (1, 2))
        found = race_for_answers(
            {
                "theirs": rivals[best],
                "asked": partial(ours, option, finest, tolerance / 2**0.5),
                "matched": partial(ours, option, finest, Z * stderr),
            },
            seeds,
        )
        peer, asked, matched = (seconds for seconds, _ in found.values())
        values = [
            f"{statistics.median(a[0] for a in found[k][1]):.4f}" for k in ("theirs", "asked")
        ]
        times = [f"{peer:.2f} s", f"{asked:.2f} s", f"{peer / asked:.1f}", f"{peer / matched:.1f}"]
        yield [option, f"{tolerance:g}", f"{2**finest}", *values, *times]


def powers(seeds):
    """U⁵ helped by U⁴, …, U at a tenth of the cost each, on a budget of 100."""
    models = [vr.Experiment({"u": stats.uniform()}, lambda u, n=n: u**n, 100) for n in range(1, 6)]
    technique = vr.multifidelity(models[:-1], costs=10.0 ** np.arange(-4, 1))
    runs = [technique(models[-1]).run(seed) for seed in range(seeds)]
    square = statistics.mean((run["y"].value - 1 / 6) ** 2 for run in runs)
    covered = statistics.mean(a < 1 / 6 < b for a, b in (run["y"].interval() for run in runs))
    yield [f"{square:.3g}", f"{square / NESTED_OPTIMUM:.2f}", f"{covered:.1%}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["complexity", "powers", "qmcpy"])
    parts = parser.parse_args().parts
    warnings.simplefilter("ignore")
    if "complexity" in parts:
        header = ["call", "power of ε: steps", "seconds", "crude steps"]
        table([*header, "ε² · steps at 0.2", "at 0.002", "crude over ours there"], complexity(3))
    if "powers" in parts:
        table(["mean square error", "over the nested optimum", "coverage"], powers(1000))
    if "qmcpy" in parts:
        header = ["call", "tolerance", "steps", "QMCPy's value", "ours", "QMCPy", "vrtkit"]
        table([*header, "times sooner", "at its true error"], beside_qmcpy(5))


if __name__ == "__main__":
    main()
