"""Variates by inversion against NumPy's own samplers, which do not invert.

Our time is that of a whole run of an experiment whose model does nothing, so it includes the
uniforms and the runner. NumPy fills blocks that stay in cache, and keeps the best block size.
"""

from functools import partial

from timing import one_core, race, table

one_core()

import numpy as np  # noqa: E402
from scipy import stats  # noqa: E402

import vrtkit as vr  # noqa: E402
from vrtkit.experiments.sampling.seeds import Seeds  # noqa: E402

VARIATES, WIDTH, BLOCKS = 2**22, 64, (2**14, 2**17)
LAWS = {
    "normal": (stats.norm(), lambda rng, n: rng.standard_normal(n)),
    "exponential": (stats.expon(), lambda rng, n: rng.standard_exponential(n)),
    "gamma(2.5)": (stats.gamma(2.5), lambda rng, n: rng.standard_gamma(2.5, n)),
    "beta(2, 5)": (stats.beta(2, 5), lambda rng, n: rng.beta(2, 5, n)),
    "t(5)": (stats.t(5), lambda rng, n: rng.standard_t(5, n)),
    "Poisson(12)": (stats.poisson(12), lambda rng, n: rng.poisson(12, n)),
    "binomial(20, 0.4)": (stats.binom(20, 0.4), lambda rng, n: rng.binomial(20, 0.4, n)),
}


def by_numpy(sampler, block, seed):
    rng = np.random.default_rng(seed)
    for _ in range(VARIATES // block):
        sampler(rng, block)


def uniforms_alone(seed):
    seeds, rows = Seeds(seed), 2**11
    for start in range(0, VARIATES // WIDTH, rows):
        seeds.uniforms("x", WIDTH, start, rows)


def row(name, law, sampler):
    ours = vr.Experiment({"x": vr.Input(law, size=WIDTH)}, lambda x: x[:, 0], VARIATES // WIDTH)
    rivals = {block: partial(by_numpy, sampler, block) for block in BLOCKS}
    seconds = race(rivals | {"ours": ours.run, "uniforms": uniforms_alone})
    theirs = min(seconds[block] for block in BLOCKS)
    each = [f"{time / VARIATES * 1e9:.1f}" for time in (seconds["ours"], theirs)]
    ratios = theirs / seconds["ours"], seconds["ours"] / seconds["uniforms"]
    return [name, *each, *(f"{ratio:.2f}×" for ratio in ratios)]


if __name__ == "__main__":
    header = ["law", "vrtkit, ns", "NumPy, ns", "speed-up", "time over our uniforms'"]
    table(header, (row(name, *pair) for name, pair in LAWS.items()))
