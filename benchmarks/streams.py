"""One SimPy model on vrtkit's streams, against the same model on `random.expovariate`.

Our side is a whole run, from building the experiment to its standard error. The other is a plain
loop. Both simulate the first 100 customers of an M/M/1 queue, and their estimates must agree.
"""

import math
import random
import statistics

from timing import one_core, race_for_answers, table

one_core()

import simpy  # noqa: E402
from scipy import stats  # noqa: E402

import vrtkit as vr  # noqa: E402

REPLICATIONS, CUSTOMERS, LOAD = 250, 100, 0.9


def mean_delay(gap, work, gap_option=None, work_option=None):
    """Each draw is one call with one argument, so neither side pays for a wrapper."""
    env = simpy.Environment()
    desk, delays = simpy.Resource(env), []

    def customer():
        came = env.now
        with desk.request() as turn:
            yield turn
            delays.append(env.now - came)
            yield env.timeout(work(work_option))

    def source():
        for _ in range(CUSTOMERS):
            yield env.timeout(gap(gap_option))
            env.process(customer())

    env.process(source())
    env.run()
    return sum(delays) / CUSTOMERS


def plain(seed):
    random.seed(seed)
    draw = random.expovariate
    delays = [mean_delay(draw, draw, 1.0, 1 / LOAD) for _ in range(REPLICATIONS)]
    return statistics.fmean(delays), statistics.stdev(delays) / math.sqrt(REPLICATIONS)


def on_streams(seed):
    def model(arrival, service):
        return mean_delay(arrival.sample, service.sample)

    inputs = {"arrival": vr.Stream(stats.expon()), "service": vr.Stream(stats.expon(scale=LOAD))}
    estimate = vr.Experiment(inputs, model, REPLICATIONS).run(seed, progress=False)["y"]
    return estimate.value, estimate.stderr


if __name__ == "__main__":
    found = race_for_answers({"ours": on_streams, "theirs": plain})
    (ours, answers), (theirs, others) = found["ours"], found["theirs"]
    (value, stderr), (other, other_stderr) = answers[0], others[0]
    if abs(value - other) > 4 * math.hypot(stderr, other_stderr):
        raise SystemExit(f"The two runs disagree, {answers[0]} and {others[0]}.")
    header = [f"{REPLICATIONS:,} replications", "streams, ms", "expovariate, ms", "time ratio"]
    cells = [f"{ours * 1e3:.0f}", f"{theirs * 1e3:.0f}", f"{ours / theirs:.2f}"]
    table(header, [["SimPy M/M/1", *cells]])
