"""Two workers against one, ten times the replications, a small run's overhead, and a cold start.

It reads peak memory from /proc, so it needs Linux.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from timing import one_core, race, table

one_core()

import numpy as np  # noqa: E402
from scipy import stats  # noqa: E402

import vrtkit as vr  # noqa: E402

PARALLEL = {
    "Asian call, threads": vr.models.asian_call(1_000_000),
    "M/M/1, threads": vr.models.queue(600_000),
    "SimPy M/M/1, processes": vr.models.simpy_queue(2048),
}
ALONE = """
import re, sys, time
started = time.perf_counter()
import vrtkit as vr
imported = time.perf_counter()
from scipy import stats
crude = vr.Experiment({"x": vr.Input(stats.expon(), size=10)}, lambda x: x.sum(axis=1), 1000)
crude.run(1)
first = time.perf_counter()
seconds = vr.sa.Resize(float(sys.argv[1]))(crude).run(1).seconds
# getrusage would report the parent's peak.
peak = re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]
print(imported - started, first - imported, seconds, peak)
"""


def alone(replications, **environment):
    """In a fresh process: the seconds to import, to run first and to run again, and peak memory."""
    command = [sys.executable, "-c", ALONE, str(replications)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return np.array(done.stdout.split(), dtype=float)


def run_alone(name, seed):
    PARALLEL[name].experiment.run(seed)


def workers():
    """Two separate runs side by side, in processes of their own, show what the machine allows."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:

        def apart(name, seed):
            list(pool.map(run_alone, [name] * 2, [seed] * 2))

        for name, problem in PARALLEL.items():
            rivals = {count: partial(problem.experiment.run, workers=count) for count in (1, 2)}
            one, two, both = race(rivals | {"apart": partial(apart, name)}, seeds=9).values()
            yield [name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}×", f"{2 * one / both:.2f}×"]


def growth():
    before = None
    for replications in (10**6, 10**7, 10**8):
        *_, seconds, peak = np.median(
            [alone(replications) for _ in range(1 if replications > 10**7 else 3)], axis=0
        )
        ratios = [
            f"{now / then:.2f}×" for now, then in zip((seconds, peak), before or (), strict=False)
        ]
        yield [
            f"{10 * replications:.0e}",
            f"{seconds:.2f}",
            f"{peak / 1024:.0f}",
            *(ratios or ["", ""]),
        ]
        before = seconds, peak


def overhead():
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), 1000)
    techniques = {
        "crude": vr.identity(),
        "AV": vr.antithetic(),
        "CV": vr.control_variates(["u"]),
        "STRAT": vr.stratified("u"),
        "PSTRAT": vr.poststratified("u"),
        "IS": vr.exponential_tilting("u", tilt=0.5),
        "Sobol": vr.sobol(),
    }
    seconds = race({name: each(crude).run for name, each in techniques.items()}, seeds=200)
    return [[name, f"{time * 1e3:.2f}"] for name, time in seconds.items()]


def starts():
    with tempfile.TemporaryDirectory() as cache:
        for name in ("first ever, compiling the kernels", "later, loading them"):
            yield [name, *(f"{time:.2f}" for time in alone(1000, NUMBA_CACHE_DIR=cache)[:2])]


def imports():
    def load(code, seed):
        subprocess.run([sys.executable, "-c", code], check=True)

    both = "import scipy.stats, vrtkit as vr; "
    lines = [
        "import scipy.stats",
        "import vrtkit",
        both + "vr.sobol, vr.Experiment",
        both + "vr.estimate",
    ]
    seconds = race({code: partial(load, code) for code in lines}, seeds=5)
    return [[f"`{c}`", f"{s:.2f}", f"{s / seconds[lines[0]]:.2f}×"] for c, s in seconds.items()]


if __name__ == "__main__":
    table(["model", "one worker, s", "two, s", "speed-up", "two separate runs"], workers())
    table(["variates", "s", "peak MB", "time over the last", "memory over the last"], growth())
    table(["1,000 replications of exp U", "whole run, ms"], overhead())
    table(["a fresh process", "import vrtkit, s", "SciPy's import and the first run, s"], starts())
    table(["a fresh process", "s", "time over SciPy's"], imports())
