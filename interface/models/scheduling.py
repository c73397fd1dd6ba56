"""Jobs shared between two identical machines."""

from functools import partial

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size


def makespan(duration: Array, *, longest_first: bool) -> dict[str, Array]:
    jobs = np.sort(duration, axis=1).T
    # Each job goes to the machine that is behind, so only the gap between the two matters.
    gap = np.zeros(len(duration))
    for job in jobs[::-1] if longest_first else jobs:
        gap = np.abs(gap - job)
    return {"makespan": (duration.sum(axis=1) + gap) / 2}


def job_scheduling(plan: Size = 10_000, *, policy: str = "longest", jobs: int = 6) -> Problem:
    """The mean "makespan": the time that two machines take over all the jobs.

    Input "duration" holds the jobs' times, uniform on (0, 1). A free machine takes the "longest" or
    the "shortest" job left. Compare the policies with `vr.difference`.

    >>> [round(job_scheduling(policy=p).exact["makespan"], 4) for p in ("longest", "shortest")]
    [1.5566, 1.7143]
    """
    from scipy import stats

    longest = require.choice(policy, "policy", ("longest", "shortest")) == "longest"
    jobs = require.whole(jobs, "jobs", least=2)
    inputs = {"duration": Input(stats.uniform(), size=jobs)}
    experiment = Experiment(inputs, partial(makespan, longest_first=longest), plan)
    if longest:
        return Problem(experiment, {"makespan": (jobs / 2 + _last_gap(jobs)) / 2})
    # Shortest first, the machines alternate, and the job of rank k has mean k / (jobs + 1).
    return Problem(experiment, {"makespan": sum(range(jobs, 0, -2)) / (jobs + 1)})


def _last_gap(jobs: int) -> float:
    """The mean gap between the machines' finishing times, longest first, to about 1e-7.

    Let V_k(r) be that mean when the gap is r and the k jobs left are uniform on (0, 1). The longest
    of them has density k·b^(k−1), and the others are uniform below it, so
    V_k(r) = ∫ k·b^k · V_(k−1)(|r/b − 1|) db. In log r, that is an exponential smoothing.
    """
    from scipy.signal import lfilter

    logs, step = np.linspace(-16, np.log(jobs), 2**17, retstep=True)
    r = value = np.exp(logs)
    for k in range(1, jobs):
        after = np.interp(np.abs(r - 1), r, value)[::-1]
        rate = (k + 1) * step
        decay, average = np.exp(-rate), -np.expm1(-rate) / rate
        gains = k / (k + 1) * np.array([1 - average, average - decay])
        # At the widest gap, all k jobs go to the same machine.
        start = [jobs - k / 2 - gains[0] * after[0]]
        value = lfilter(gains, [1, -decay], after, zi=start)[0][::-1]
    # The first job opens a gap of its own length.
    return float(jobs / (jobs + 1) * np.interp(1, r, value))
