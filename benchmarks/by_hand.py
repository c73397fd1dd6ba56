"""Each of the paper's techniques against careful hand-written NumPy, on the same model function.

The hand-written runs use NumPy's fastest samplers wherever the technique allows, lay each position
out contiguously, work in blocks, and keep the best of several block sizes. Both sides return an
estimate and a standard error, which must agree.
"""

from functools import partial

from timing import one_core, race_for_answers, table

one_core()

import numpy as np  # noqa: E402
from scipy import special, stats  # noqa: E402

import vrtkit as vr  # noqa: E402

N, BLOCKS = 48_000, (2000, 4000, 16_000)
CUSTOMERS, DATES, STRATA = 100, 64, 10
DRIFT, SPREAD, DISCOUNT, SHIFT = 0.03 / DATES, 0.2 / np.sqrt(DATES), np.exp(-0.05), 0.1


def queue(arrival, service):
    wait = total = np.zeros(len(arrival))
    for i in range(1, CUSTOMERS):
        wait = np.maximum(wait + service[:, i - 1] - arrival[:, i], 0)
        total = total + wait
    return total / CUSTOMERS


def average_price(z):
    path = z.T * SPREAD + DRIFT
    for date in range(1, len(path)):
        path[date] += path[date - 1]
    return 100 * np.exp(path, out=path).mean(axis=0)


def asian(z):
    return DISCOUNT * np.maximum(average_price(z) - 100, 0)


def asian_in_two(first, rest):
    """The same call, with the first date's normal, which scales every price, as its own input."""
    rise = np.exp(DRIFT + SPREAD * first)
    return DISCOUNT * np.maximum(rise * _unscaled(rest) - 100, 0)


def asian_given(rest):
    forward = np.exp(DRIFT + SPREAD**2 / 2) * _unscaled(rest)
    d = np.log(forward / 100) / SPREAD + SPREAD / 2
    return DISCOUNT * (forward * special.ndtr(d) - 100 * special.ndtr(d - SPREAD))


def _unscaled(rest):
    return (100 + (DATES - 1) * average_price(rest)) / DATES


def exponentials(rng, n, scale=1.0):
    x = rng.standard_exponential((CUSTOMERS, n))
    if scale != 1:
        x *= scale
    return x.T


def crude(rng, n):
    return queue(exponentials(rng, n), exponentials(rng, n, 0.9))


def antithetic(rng, n):
    u = np.empty((2, CUSTOMERS, n))
    u[..., : n // 2] = rng.random((2, CUSTOMERS, n // 2))
    np.subtract(1, u[..., : n // 2], out=u[..., n // 2 :])
    np.log(u, out=u)
    u *= np.array([-1, -0.9])[:, None, None]
    return queue(u[0].T, u[1].T).reshape(2, -1).mean(axis=0)


def common(rng, n):
    arrival, service = exponentials(rng, n), exponentials(rng, n, 0.9)
    return queue(arrival, service) - queue(arrival, service * (0.8 / 0.9))


def controlled(rng, n):
    service = exponentials(rng, n, 0.9)
    return np.stack([queue(exponentials(rng, n), service), service.mean(axis=1)])


def stratified(rng, n):
    z, stratum = rng.standard_normal((DATES, n)), np.arange(n) % STRATA
    z[0] = special.ndtri((stratum + rng.random(n)) / STRATA)
    return np.stack([asian(z.T), stratum])


def poststratified(rng, n):
    z = rng.standard_normal((DATES, n))
    stratum = np.searchsorted(special.ndtri(np.arange(1, STRATA) / STRATA), z[0])
    return np.stack([asian(z.T), stratum])


def conditioned(rng, n):
    return asian_given(rng.standard_normal((DATES - 1, n)).T)


def weighted(rng, n):
    z = rng.standard_normal((DATES, n))
    z += SHIFT
    return asian(z.T) * np.exp(DATES * SHIFT**2 / 2 - SHIFT * z.sum(axis=0))


def mean(y):
    return y.mean(), y.std(ddof=1) / np.sqrt(len(y))


def regression(rows):
    covariance = np.cov(rows)
    return mean(rows[0] - covariance[0, 1] / covariance[1, 1] * (rows[1] - 0.9))


def by_stratum(rows):
    y, stratum = rows[0], rows[1].astype(int)
    count = np.bincount(stratum)
    means = np.bincount(stratum, y) / count
    variances = np.bincount(stratum, (y - means[stratum]) ** 2) / (count - 1)
    return means.mean(), np.sqrt((variances / count).sum()) / STRATA


def by_hand(draw, finish, block, seed):
    rng = np.random.default_rng(seed)
    return finish(np.concatenate([draw(rng, block) for _ in range(N // block)], axis=-1))


def mm1(service=0.9):
    arrival = vr.Input(stats.expon(), size=CUSTOMERS)
    inputs = {"arrival": arrival, "service": vr.Input(stats.expon(scale=service), size=CUSTOMERS)}
    return vr.Experiment(inputs, queue, N)


def call():
    return vr.Experiment({"z": vr.Input(stats.norm(), size=DATES)}, asian, N)


def call_in_two():
    inputs = {"first": stats.norm(), "rest": vr.Input(stats.norm(), size=DATES - 1)}
    return vr.Experiment(inputs, asian_in_two, N)


JOBS = {
    "crude, M/M/1": (vr.identity(), mm1, crude, mean),
    "AV, M/M/1": (vr.antithetic(), mm1, antithetic, mean),
    "CRN, two M/M/1": (
        vr.common_random_numbers(),
        lambda: vr.difference(mm1(0.9), mm1(0.8)),
        common,
        mean,
    ),
    "CV, M/M/1": (vr.control_variates(["service"]), mm1, controlled, regression),
    "STRAT, Asian call": (vr.stratified("z", STRATA), call, stratified, by_stratum),
    "PSTRAT, Asian call": (vr.poststratified("z", STRATA), call, poststratified, by_stratum),
    "CE, Asian call": (
        vr.conditional_expectation("y", asian_given),
        call_in_two,
        conditioned,
        mean,
    ),
    "IS, Asian call": (vr.importance_sampling({"z": stats.norm(SHIFT)}), call, weighted, mean),
}


def row(name, technique, experiment, draw, finish):
    def ours(seed):
        estimate = technique(experiment()).run(seed)["y"]
        return estimate.value, estimate.stderr

    rivals = {block: partial(by_hand, draw, finish, block) for block in BLOCKS}
    found = race_for_answers(rivals | {"ours": ours})
    (seconds, answers), (theirs, others) = found["ours"], min(found[block] for block in BLOCKS)
    (value, stderr), (other, other_stderr) = answers[0], others[0]
    if abs(value - other) > 6 * stderr or not 0.9 < stderr / other_stderr < 1.1:
        raise SystemExit(f"{name}: the two runs disagree, {answers[0]} and {others[0]}.")
    return [name, f"{seconds * 1e3:.0f}", f"{theirs * 1e3:.0f}", f"{theirs / seconds:.2f}×"]


if __name__ == "__main__":
    header = [f"{N:,} replications", "vrtkit, ms", "by hand, ms", "speed-up"]
    table(header, (row(name, *job) for name, job in JOBS.items()))
