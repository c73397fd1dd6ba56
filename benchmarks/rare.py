"""`vr.estimate` on rare events that it is told nothing of, on one core.

`cheap` allows 10,000 evaluations, beside OpenTURNS's subset sampling (the `bench` extra), and
`peer` runs that alone. `costly` allows 1,000 evaluations, said to take a minute each. `queue` runs
the models that draw from streams. Errors are relative RMSEs, and times leave out the model's own.
"""

import argparse
import json
import math
import statistics
import time
import warnings
from collections import Counter
from functools import wraps
from pathlib import Path
from typing import NamedTuple

from timing import one_core, table

one_core()

import numpy as np  # noqa: E402
from rare_problems import CASES, MM1  # noqa: E402
from rare_references import from_normal  # noqa: E402
from rare_unseen import UNSEEN  # noqa: E402

import vrtkit as vr  # noqa: E402

PLANS = {"cheap": 10_000, "peer": 10_000, "costly": 1000, "queue": 10_000}
# Subset sampling can stall on a plateau. It has failed once it has used this many plans.
PATIENCE = 10
warnings.simplefilter("ignore")


class Meter:
    """Counts a model's rows and seconds."""

    def __init__(self, model):
        self.rows, self.seconds = 0, 0.0

        @wraps(model)
        def metered(*arguments, **named):
            started, output = time.perf_counter(), 0
            try:
                output = model(*arguments, **named)
                return output
            finally:
                self.seconds += time.perf_counter() - started
                self.rows += np.size(output)

        self.model = metered


class Run(NamedTuple):
    error: float
    rows: int
    seconds: float
    warned: bool
    silent_miss: bool
    technique: str


class PeerRun(NamedTuple):
    error: float
    rows: int
    seconds: float
    failed: bool


def by_vrtkit(case, plan, seed, **options):
    meter = Meter(case.model)
    started = time.perf_counter()
    result = vr.estimate(case.experiment(plan, meter.model), seed=seed, **options)
    seconds = time.perf_counter() - started - meter.seconds
    low, high = result["p"].interval()
    warned = bool(result.warnings)
    silent_miss = not warned and not low <= case.exact <= high
    error = result["p"].value / case.exact - 1
    return Run(error, meter.rows, seconds, warned, silent_miss, result.advice.name)


def native(ot, law):
    """The same law in OpenTURNS, or None if the model is to invert normal scores itself."""
    if law.dist.name not in ("norm", "lognorm", "gumbel_r", "uniform", "expon", "pareto", "gamma"):
        return None
    shapes, loc, scale = law.dist._parse_args(*law.args, **law.kwds)
    return {
        "norm": lambda: ot.Normal(loc, scale),
        "lognorm": lambda: ot.LogNormal(math.log(scale), *shapes, loc),
        "gumbel_r": lambda: ot.Gumbel(scale, loc),
        "uniform": lambda: ot.Uniform(loc, loc + scale),
        "expon": lambda: ot.Exponential(1 / scale, loc),
        "pareto": lambda: ot.Pareto(scale, *shapes, loc),
        "gamma": lambda: ot.Gamma(*shapes, 1 / scale, loc),
    }[law.dist.name]()


def by_openturns(case, plan, seed):
    import openturns as ot

    ot.TBB.SetThreadsNumber(1)
    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    started = time.perf_counter()
    marginals, columns, inverted = [], {}, {}
    for name, each in case.inputs.items():
        law, shape = (each.distribution, each.shape) if isinstance(each, vr.Input) else (each, ())
        first, marginal = len(marginals), native(ot, law)
        if marginal is None:
            inverted[name], marginal = law, ot.Normal()
        marginals += [marginal] * math.prod(shape)
        columns[name] = slice(first, len(marginals)) if shape else first

    def model(sample):
        inputs = {name: sample[:, where] for name, where in columns.items()}
        inputs |= {name: from_normal(law, inputs[name]) for name, law in inverted.items()}
        return case.model(**inputs)

    meter = Meter(model)

    def evaluate(sample):
        if meter.rows > PATIENCE * plan:
            raise RuntimeError("Subset sampling has stalled.")
        return np.asarray(meter.model(np.asarray(sample)), dtype=float)[:, None]

    function = ot.PythonFunction(case.size, 1, func_sample=evaluate)
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.JointDistribution(marginals)))
    if case.event.below in (None, math.inf):
        event = ot.ThresholdEvent(output, ot.Greater(), case.event.above)
    else:
        event = ot.ThresholdEvent(output, ot.Less(), case.event.below)
    # A block is one step of all chains. A larger one would leave the chains a single step long.
    chains = round(plan / math.ceil(-math.log10(case.exact)) / 10)
    algorithm = ot.SubsetSampling(event)
    algorithm.setBlockSize(chains)
    algorithm.setMaximumOuterSampling(10)
    try:
        algorithm.run()
        value = algorithm.getResult().getProbabilityEstimate()
    except (RuntimeError, TypeError, ValueError):
        value = 0.0
    seconds = time.perf_counter() - started - meter.seconds
    failed = not value > 0
    return PeerRun(-1.0 if failed else value / case.exact - 1, meter.rows, seconds, failed)


class Peer:
    """OpenTURNS's runs on one case. Slow ones get fewer seeds, and stored ones are not repeated."""

    def __init__(self, case, plan, seeds, cache):
        self.case, self.plan, self.cache = case, plan, cache
        self.key = f"{case.name}, {case.exact:.3e}, {plan}"
        self.runs = [PeerRun(*run) for run in self.stored().get(self.key, [])]
        self.seconds_left = 0 if self.runs else max(len(seeds), 10)

    def stored(self):
        return json.loads(self.cache.read_text()) if self.cache and self.cache.exists() else {}

    def run(self, seed):
        if self.seconds_left > 0:
            self.runs.append(by_openturns(self.case, self.plan, seed))
            self.seconds_left -= self.runs[-1].seconds

    def save(self):
        if self.cache and self.key not in (stored := self.stored()):
            self.cache.write_text(json.dumps(stored | {self.key: self.runs}))

    @property
    def failures(self):
        return sum(run.failed for run in self.runs)

    @property
    def rows(self):
        """The mean evaluations of the runs that gave an answer."""
        return statistics.mean([run.rows for run in self.runs if not run.failed] or [self.plan])

    @property
    def error(self):
        return rmse(self.runs) * math.sqrt(self.rows / self.plan)

    def note(self, seeds):
        if self.failures:
            return f" ({self.failures} of {len(self.runs)} runs fail, and count as 0)"
        return f" ({len(self.runs)} runs)" if len(self.runs) != len(seeds) else ""


def rmse(runs):
    return math.sqrt(statistics.fmean(run.error**2 for run in runs))


def median_seconds(runs):
    return statistics.median(run.seconds for run in runs)


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(list(values)))))


def percent(error):
    return f"{100 * error:.3g}%"


def conduct(runs):
    """The shares that warn and that miss silently, and the most evaluations."""
    return [
        f"{statistics.fmean(run.warned for run in runs):.1%}",
        f"{statistics.fmean(run.silent_miss for run in runs):.1%}",
        f"{max(run.rows for run in runs):,}",
    ]


def usual(runs):
    return Counter(run.technique for run in runs).most_common(1)[0][0]


CONDUCT = ["runs that warn", "silent misses", "most evaluations"]


def beside_peer(cases, plan, seeds, cache):
    def cells(ours, theirs, note, runs, *seconds):
        errors = percent(ours), percent(theirs) + note, f"{np.divide(theirs, ours):,.2f}×"
        return [*errors, *conduct(runs), *(f"{each * 1e3:,.0f}" for each in seconds)]

    def rows():
        everything, figures = [], []
        for case in cases:
            runs, peer = [], Peer(case, plan, seeds, cache)
            for seed in seeds:
                runs.append(by_vrtkit(case, plan, seed))
                peer.run(seed)
            peer.save()
            everything += runs
            figures.append((rmse(runs), peer.error, *map(median_seconds, (runs, peer.runs))))
            ours, theirs, *seconds = figures[-1]
            measured = cells(ours, theirs, peer.note(seeds), runs, *seconds)
            yield [case.name, f"{case.exact:.2e}", *measured, usual(runs)]
        ours, theirs, *seconds = map(geometric_mean, zip(*figures, strict=True))
        yield [
            "geometric mean, or all runs",
            "",
            *cells(ours, theirs, "", everything, *seconds),
            "",
        ]

    errors = ["our error", "OpenTURNS's", "theirs / ours"]
    times = ["our ms", "OpenTURNS's ms"]
    table([title(plan, seeds), "probability", *errors, *CONDUCT, *times, "usual choice"], rows())


def peer_alone(cases, plan, seeds, cache):
    def row(case):
        peer = Peer(case, plan, seeds, cache)
        for seed in seeds:
            peer.run(seed)
        peer.save()
        error, ms = percent(peer.error) + peer.note(seeds), median_seconds(peer.runs) * 1e3
        return [case.name, f"{case.exact:.2e}", error, f"{peer.rows:,.0f}", f"{ms:,.0f}"]

    header = ["probability", "OpenTURNS's error", "mean evaluations", "ms"]
    table([title(plan, seeds), *header], map(row, cases))


def alone(cases, plan, seeds, **options):
    def cells(error, seconds, runs):
        return [percent(error), *conduct(runs), f"{seconds:.2f}"]

    def rows():
        everything, figures = [], []
        for case in cases:
            runs = [by_vrtkit(case, plan, seed, **options) for seed in seeds]
            everything += runs
            figures.append((rmse(runs), median_seconds(runs)))
            yield [case.name, f"{case.exact:.2e}", *cells(*figures[-1], runs), usual(runs)]
        means = map(geometric_mean, zip(*figures, strict=True))
        yield ["geometric mean, or all runs", "", *cells(*means, everything), ""]

    header = ["probability", "error", *CONDUCT, "seconds", "usual choice"]
    table([title(plan, seeds), *header], rows())


def title(plan, seeds):
    return f"{plan:,} evaluations, {len(seeds):,} seeds"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=PLANS)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the cases whose names contain this")
    parser.add_argument("--unseen", action="store_true", help="the cases of rare_unseen.py")
    parser.add_argument("--plan", type=int, help="evaluations; default: 10,000, or 1,000 if costly")
    parser.add_argument("--peer-cache", type=Path, help="a JSON file that keeps OpenTURNS's runs")
    options = parser.parse_args()
    mode, plan = options.mode, options.plan or PLANS[options.mode]
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    cases = MM1 if mode == "queue" else UNSEEN if options.unseen else CASES
    cases = [case for case in cases if options.only.lower() in case.name.lower()]
    if mode == "costly":
        cases = [case for case in cases if case.size <= 10]
    if not cases or not seeds:
        parser.error("there is nothing to run")
    if mode == "cheap":
        beside_peer(cases, plan, seeds, options.peer_cache)
    elif mode == "peer":
        peer_alone(cases, plan, seeds, options.peer_cache)
    elif mode == "costly":
        alone(cases, plan, seeds, seconds_per_evaluation=60)
    else:
        alone(cases, plan, seeds)


if __name__ == "__main__":
    main()
