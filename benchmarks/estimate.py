"""`vr.estimate` on models that it is told nothing of: its speed, and its intervals' coverage.

`speed` times it beside `vr.sobol()`, on one core, from declaring the experiment to the answer.
`coverage` exits with 1 if more than 7.5% of some model's runs miss without a warning.
"""

import argparse
import statistics
import sys
import warnings
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

from timing import one_core, race_for_answers, table

one_core()

from black_boxes import TUNED  # noqa: E402
from unseen_boxes import UNSEEN  # noqa: E402

import vrtkit as vr  # noqa: E402
from vrtkit.transforms.auditing import MOST_SILENT  # noqa: E402

GROUPS = {"tuned": TUNED, "unseen": UNSEEN}
BOXES = {name: box for group in GROUPS.values() for name, box in group.items()}
PLANS = ("slow", "quick", "count")
COUNT = 50_000
warnings.simplefilter("ignore", vr.VRTWarning)


def experiment(name, plan):
    box = BOXES[name]
    return box.experiment(COUNT if plan == "count" else vr.Precision(abs_tol=getattr(box, plan)))


def speed(names, plan, seeds):
    for group, boxes in GROUPS.items():
        rows, gains = [], []
        for name in (name for name in boxes if name in names):
            rivals = {
                "sobol": lambda seed, name=name: vr.sobol()(experiment(name, plan)).run(seed),
                "estimate": lambda seed, name=name: vr.estimate(experiment(name, plan), seed=seed),
            }
            (before, _), (after, results) = race_for_answers(
                rivals, seeds, statistics.mean
            ).values()
            advice = statistics.mean(result.advice.seconds for result in results)
            usual = Counter(result.advice.name for result in results).most_common(1)[0][0]
            gains.append(before / after)
            times = (f"{seconds * 1e3:,.0f}" for seconds in (before, after, advice))
            rows.append([name, *times, f"{gains[-1]:.2f}×", usual])
        if rows:
            rows.append(
                ["geometric mean", "", "", "", f"{statistics.geometric_mean(gains):.2f}×", ""]
            )
            header = ["Sobol', ms", "estimate, ms", "its advice, ms", "speed-up", "usual choice"]
            table([f"{group}, {plan}", *header], rows)
    return 0


@cache
def exact(name):
    return BOXES[name].exact()


def outcome(name, plan, seed):
    """Whether the interval lies below the answer or above it, and whether the run warned."""
    found = vr.estimate(experiment(name, plan), seed=seed)["y"]
    low, high = found.interval()
    return high < exact(name), low > exact(name), not found.reliable


def coverage(names, plan, seeds):
    silent = {}

    def rows(pool):
        for name in names:
            first = zlib.crc32(f"{name} {plan}".encode()) << 32
            runs = list(pool.map(partial(outcome, name, plan), range(first, first + seeds)))
            below, above, warned = map(sum, zip(*runs, strict=True))
            silent[name] = sum((low or high) and not warns for low, high, warns in runs) / seeds
            shares = 1 - (below + above) / seeds, below / seeds, above / seeds, warned / seeds
            yield [name, *(f"{share:.1%}" for share in (*shares, silent[name]))]

    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        header = ["coverage", "too low", "too high", "runs that warn", "silent misses"]
        table([f"{plan}, {seeds:,} seeds", *header], rows(pool))
    print(f"\nOn average {statistics.mean(silent.values()):.1%} miss silently.")
    return int(max(silent.values()) > MOST_SILENT)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("speed", "coverage"))
    parser.add_argument("plan", choices=PLANS, help=f"a precision, or a count of {COUNT:,}")
    parser.add_argument("models", nargs="*", default=list(BOXES), help=", ".join(BOXES))
    parser.add_argument("--seeds", type=int, help="default: 9 for speed, 400 for coverage")
    options = parser.parse_args()
    run, seeds = (speed, 9) if options.what == "speed" else (coverage, 400)
    sys.exit(run(options.models, options.plan, options.seeds or seeds))
