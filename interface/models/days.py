"""Queues that open empty and take arrivals for a fixed number of hours.

Input "arrival" holds the gaps of a Poisson process of rate 1, which the model rescales, and
"service" each customer's service time. They are long enough for all but one day in 10¹².
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size, positive, positives
from vrtkit.taxonomy.errors import DefinitionError


def unfinished(
    good: Array, arrival: Array, service: Array, *, rates: tuple[float, ...], hours: float
) -> dict[str, Array]:
    pace = 1 / np.where(good, rates[1], rates[0])
    left, count = np.full(len(good), hours), np.zeros(len(good))
    for gap, own in zip(arrival.T, service.T, strict=True):
        left -= gap * pace
        count += (left > 0) & (own > left)
    return {"unfinished": count}


def turned_away(
    day: Array,
    arrival: Array,
    service: Array,
    *,
    rates: tuple[float, ...],
    hours: float,
    capacity: int,
) -> dict[str, Array]:
    pace = 1 / np.take(rates, day.astype(int))
    now, lost = np.zeros(len(day)), np.zeros(len(day))
    # When the last customers to be let in leave. There is room once the first of them has.
    leaves = np.zeros((capacity, len(day)))
    for gap, own in zip(arrival.T, service.T, strict=True):
        now += gap * pace
        room = leaves[0] <= now
        lost += ~room & (now < hours)
        joined = np.vstack([leaves[1:], np.maximum(leaves[-1], now) + own])
        leaves = np.where(room, joined, leaves)
    return {"lost": lost}


def rush(arrival: Array, service: Array, *, peak: float, hours: float) -> dict[str, Array]:
    clock, leaves, time, work = np.zeros((4, len(arrival)))
    for gap, own in zip(arrival.T, service.T, strict=True):
        clock += gap
        # The inverse of the expected number of arrivals, peak·t² / (2·hours).
        now = np.sqrt(clock * (2 * hours / peak))
        leaves = np.maximum(leaves, now) + own
        counts = now < hours
        time += (leaves - now) * counts
        work += own * counts
    return {"time": time, "work": work}


def _customers(expected: float) -> dict[str, Input]:
    from scipy import stats

    most = int(stats.poisson.isf(1e-12, expected)) + 1
    return {name: Input(stats.expon(), size=most) for name in ("arrival", "service")}


def _collected(rate: Callable[[float], float], hours: float, rewards: Array) -> float:
    """The mean total reward at a unit-rate server, if an arrival that finds n earns rewards[n].

    It integrates Kolmogorov's forward equations. The last state has no room for an arrival.
    """
    from scipy.integrate import solve_ivp

    def slope(t: float, state: Array) -> Array:
        law = state[:-1]
        upward = rate(t) * law[:-1] - law[1:]
        return np.append(-np.diff(upward, prepend=0, append=0), rate(t) * law @ rewards)

    empty = np.eye(1, len(rewards) + 1)[0]
    return float(solve_ivp(slope, (0, hours), empty, "DOP853", rtol=1e-11, atol=1e-14).y[-1, -1])


def infinite_server_queue(
    plan: Size = 10_000, *, rates: Sequence[float] = (4, 12), p: float = 0.5, hours: float = 10
) -> Problem:
    """The mean number of services left "unfinished" at closing time, with a server for everyone.

    Input "good" is 1 with probability p, and picks the day's arrival rate from `rates`: ordinary,
    then good. Services have mean 1. The other inputs are "arrival" and "service".

    >>> round(infinite_server_queue().exact["unfinished"], 6)
    7.999637
    """
    from scipy import stats

    rates, hours = positives(rates, "rates"), positive(hours, "hours")
    if len(rates) != 2:
        raise DefinitionError(f"rates takes an ordinary day's and a good day's, not {rates}.")
    p = require.fraction(p, "p")
    inputs = {"good": stats.bernoulli(p), **_customers(max(rates) * hours)}
    experiment = Experiment(inputs, partial(unfinished, rates=rates, hours=hours), plan)
    exact = ((1 - p) * rates[0] + p * rates[1]) * -math.expm1(-hours)
    return Problem(experiment, {"unfinished": exact})


def finite_capacity_queue(
    plan: Size = 10_000,
    *,
    rates: Sequence[float] = (0.5, 1, 2),
    capacity: int = 3,
    hours: float = 10,
) -> Problem:
    """The mean number of customers "lost" in a day by one server with room for `capacity` in all.

    Input "day" picks one of the equally likely arrival `rates`, counting from 0. Services have mean
    1. The other inputs are "arrival" and "service".

    >>> round(finite_capacity_queue().exact["lost"], 4)
    3.7134
    """
    from scipy import stats

    rates, hours = positives(rates, "rates"), positive(hours, "hours")
    capacity = require.whole(capacity, "capacity")
    inputs = {"day": stats.randint(0, len(rates)), **_customers(max(rates) * hours)}
    model = partial(turned_away, rates=rates, hours=hours, capacity=capacity)
    full = np.arange(capacity + 1) == capacity

    def lost(rate: float) -> float:
        return _collected(lambda _: rate, hours, full)

    return Problem(Experiment(inputs, model, plan), {"lost": sum(map(lost, rates)) / len(rates)})


def nonhomogeneous_queue(plan: Size = 10_000, *, peak: float = 2, hours: float = 10) -> Problem:
    """The total "time" in the system of a day's customers at one server, and their total "work".

    The arrival rate climbs steadily from 0 to `peak`, and everyone who came is served. Services
    have mean 1, so the work has mean peak·hours / 2 and is a natural control. The inputs are
    "arrival" and "service".

    >>> {name: round(value, 3) for name, value in nonhomogeneous_queue().exact.items()}
    {'time': 32.287, 'work': 10.0}
    """
    peak, hours = positive(peak, "peak"), positive(hours, "hours")
    expected = peak * hours / 2
    inputs = _customers(expected)
    stays = np.arange(inputs["arrival"].shape[0] + 1) + 1
    exact = {"time": _collected(lambda t: peak * t / hours, hours, stays), "work": expected}
    return Problem(Experiment(inputs, partial(rush, peak=peak, hours=hours), plan), exact)
