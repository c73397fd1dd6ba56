"""Every law of SciPy's, from a cold start: the time for 100,000 draws, and their fit to its cdf.

It prints the laws that take over a tenth of the limit, and exits with 1 if any draws are wrong, or
if a law whose density is quick takes over a second.
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import vrtkit as vr

DRAWS, LIMIT, SLOW_DENSITY = 100_000, 1.0, 1e-4


def draws(law):
    return vr.Experiment({"x": law}, lambda x: x, DRAWS).sample(seed=1).inputs["x"]


def error(law, x):
    """The largest distance of the draws' cdf from the law's at 19 points, in standard errors."""
    points = np.quantile(x, np.arange(1, 20) / 20, method="lower")
    exact = law.cdf(points)
    seen = np.searchsorted(np.sort(x), points, side="right") / len(x)
    return np.max(np.abs(seen - exact) / np.sqrt((exact * (1 - exact) + 1 / len(x)) / len(x)))


def main() -> int:
    warnings.simplefilter("ignore")
    draws(stats.norm()), draws(stats.poisson(3)), draws(stats.expon())  # loads the kernels
    known = {name: shapes for name, shapes in (*distcont, *distdiscrete) if isinstance(name, str)}
    failed = []
    print("| law | seconds | SciPy's rvs | one density, µs |\n|---|--:|--:|--:|")
    for name in sys.argv[1:] or known:
        law, started = getattr(stats, name)(*known[name]), time.perf_counter()
        x = draws(law)
        seconds, started = time.perf_counter() - started, time.perf_counter()
        (law.pdf if hasattr(law.dist, "pdf") else law.pmf)(x[:50])
        density, started = (time.perf_counter() - started) / 50, time.perf_counter()
        if seconds > LIMIT / 10:
            some = DRAWS if density < SLOW_DENSITY / 10 else 20
            law.rvs(some, random_state=1)
            own = (time.perf_counter() - started) * DRAWS / some
            print(f"| {name} | {seconds:.2f} | {own:.3g} | {density * 1e6:,.0f} |", flush=True)
        if error(law, x) > 5 or (seconds > LIMIT and density < SLOW_DENSITY):
            failed.append(name)
    print(f"\n{len(sys.argv[1:] or known)} laws. Failed: {', '.join(failed) or 'none'}.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
