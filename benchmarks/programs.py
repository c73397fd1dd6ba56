"""Unchanged programs: what capture costs, what common numbers gain, and whether intervals cover.

It prints Markdown tables, and exits with 1 if a mean disagrees or the audit's bar is missed.
"""

import argparse
import math
import os
import random
import statistics
import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from timing import one_core, race, table

one_core()

import numpy as np  # noqa: E402
from audit import AVERAGE  # noqa: E402
from program_subjects import script, seeded, subjects  # noqa: E402
from unchanged.bank import bank  # noqa: E402

import vrtkit as vr  # noqa: E402
from vrtkit.transforms.auditing import MOST_SILENT, repeat  # noqa: E402

warnings.simplefilter("ignore")
PLAN = 100
TECHNIQUES = (vr.identity(), vr.antithetic(), vr.latin_hypercube(randomisations=20))
SLOW = {"Mesa SugarscapeG1mt": 5}  # its map is fixed at 50 × 50, so it gets a fifth of the runs


def natively(subject, count, seed):
    return [subject.native(seed * count + each) for each in range(count)]


def captured(subject, count, seed):
    return subject.captured(count).run(seed, progress=False)


def speed(options):
    """Our side is everything, from the survey to the standard error. The other is a plain loop."""
    cases = {
        "SimPy function, 100 customers": (seeded(bank), 1000),
        "NumPy script, 126,000 normals": (script("option.py", "price", "default_rng(2024)"), 400),
    }
    others = ["SimPy script", "Ciw", "sim-tools", "SciPy script", "Mesa WolfSheep", "Gillespie"]
    cases |= {name: (subjects()[name], 1000) for name in others}

    def rows():
        for name, (subject, count) in cases.items():
            rivals = {side: partial(side, subject, count) for side in (captured, natively)}
            ours, theirs = race(rivals, seeds=7).values()
            times = (f"{each / count * 1e3:.3f}" for each in (ours, theirs))
            yield [name, f"{count:,}", *times, f"{ours / theirs:.2f}"]

    table(["program", "replications", "captured, ms each", "native, ms each", "ratio"], rows())
    return True


def common(options, count=10_000):
    def reseeded(seed, servers):
        random.seed(seed)
        return bank(servers)

    apart = vr.difference(*(vr.from_program(partial(bank, s), count) for s in (1, 2)))
    found = {
        "independent": apart.run(1)["y"],
        "common numbers": vr.common_random_numbers()(apart).run(1)["y"],
    }
    rows = {name: (each.value, each.stderr**2 * count) for name, each in found.items()}
    shared = [reseeded(seed, 1) - reseeded(seed, 2) for seed in range(count)]
    rows["one shared seed, natively"] = statistics.fmean(shared), statistics.variance(shared)
    crude = rows["independent"][1]
    table(
        ["M/M/1 − M/M/2, exactly 0.434", "estimate", "variance", "gain"],
        ([name, f"{y:.3f}", f"{v:.3g}", f"{crude / v:.3g}×"] for name, (y, v) in rows.items()),
    )
    return all(abs(y - 0.434165) < 4 * math.sqrt(v / count) for y, v in rows.values())


def judged(name, seeds):
    """The native mean is not exact, so each interval is widened by that mean's own error."""
    subject, seeds = subjects()[name], seeds // SLOW.get(name, 1)
    native = natively(subject, PLAN * seeds, 1)
    mean, error = statistics.fmean(native), statistics.stdev(native) / math.sqrt(len(native))
    crude, first, found = subject.captured(PLAN), zlib.crc32(name.encode()), []
    for turn, technique in enumerate(TECHNIQUES):
        own = range(first + turn * seeds, first + (turn + 1) * seeds)
        found += [result["y"] for result in repeat(technique(crude), own)]
    values, trusted = np.array([e.value for e in found]), np.array([e.reliable for e in found])
    reach = np.hypot([np.ptp(e.interval(0.95)) / 2 for e in found], 1.96 * error)
    silent = (abs(values - mean) > reach) & trusted
    gap = (values.mean() - mean) / math.hypot(error, values.std(ddof=1) / math.sqrt(len(values)))
    print(name, f"{gap:.1f}", f"{silent.mean():.1%}", file=sys.stderr)
    return mean, values.mean(), gap, len(found), int(trusted.sum()), int(silent.sum())


def coverage(options):
    names = options.only or list(subjects())
    with ProcessPoolExecutor(options.workers, get_context("spawn"), max_tasks_per_child=1) as pool:
        slowest_first = sorted(names, key=lambda name: name not in SLOW)
        jobs = {name: pool.submit(judged, name, options.seeds) for name in slowest_first}
        found = [jobs[name].result() for name in names]
    header = ["program", "native mean", "captured mean", "gap, standard errors", "runs"]
    table(
        [*header, "runs that warn", "silent misses"],
        (
            [name, f"{a:.4g}", f"{b:.4g}", f"{z:.1f}", str(n), f"{1 - t / n:.1%}", f"{s / n:.1%}"]
            for name, (a, b, z, n, t, s) in zip(names, found, strict=True)
        ),
    )
    gaps, runs, trusted, silent = np.array(found)[:, 2:].T
    average = 1 - silent.sum() / trusted.sum()
    print(f"\nThe runs that do not warn cover {average:.1%} of the time.")
    fine = (abs(gaps) < 4).all() and (silent <= MOST_SILENT * runs).all()
    return fine and AVERAGE[0] <= average <= AVERAGE[1]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, common, coverage)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--only", action="append", help="a program, for coverage")
    parser.add_argument("--seeds", type=int, default=150, help="for each of three techniques")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    sys.exit(not parts[options.part](options))
