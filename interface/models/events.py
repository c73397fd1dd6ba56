"""Queues as event-driven models, on streams. Those in SimPy need the `simpy` extra."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.declared.series import Series, Tally, TimeWeighted
from vrtkit.experiments.declared.statistics import Mean
from vrtkit.experiments.editing.inputs import Stream
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size
from vrtkit.experiments.sampling.streams.draws import Draws
from vrtkit.models.queues import queue
from vrtkit.taxonomy.errors import VRTError


def _simpy() -> Any:
    try:
        import simpy
    except ImportError:
        raise VRTError("This model needs SimPy. Install it, or vrtkit's simpy extra.") from None
    return simpy


def first_delays(
    arrival: Draws, service: Draws, *, servers: int, customers: int, scale: float = 1.0
) -> dict[str, float]:
    """A service time is drawn as the service starts, and multiplied by `scale`."""
    simpy = _simpy()
    env = simpy.Environment()
    desk, delays, gaps, works = simpy.Resource(env, servers), [], [], []

    def customer() -> Iterator[Any]:
        came = env.now
        with desk.request() as turn:
            yield turn
            delays.append(env.now - came)
            works.append(scale * service.sample())
            yield env.timeout(works[-1])

    def source() -> Iterator[Any]:
        for _ in range(customers):
            gaps.append(arrival.sample())
            yield env.timeout(gaps[-1])
            env.process(customer())

    env.process(source())
    env.run()
    totals = {"delay": delays, "gap": gaps, "work": works}
    return {name: sum(values) / customers for name, values in totals.items()}


def _one_stream(unit: Draws, **options: Any) -> dict[str, float]:
    return first_delays(unit, unit, **options)


def simpy_queue(
    plan: Size = 1000,
    *,
    servers: int = 1,
    customers: int = 100,
    load: float = 0.9,
    synchronised: bool = True,
) -> Problem:
    """The model `queue` in SimPy, with the streams "arrival" and "service".

    Outputs "gap" and "work" are the mean interarrival and service times. Unless `synchronised`, one
    stream, "unit", serves both purposes, which is how common numbers go wrong.

    >>> round(simpy_queue().exact["delay"], 6)
    4.134185
    """
    from scipy import stats

    _simpy()
    exact = queue(2, servers=servers, customers=customers, load=load).exact
    options: dict[str, Any] = {"servers": int(servers), "customers": int(customers)}
    if synchronised:
        laws = {"arrival": stats.expon(), "service": stats.expon(scale=load * servers)}
        model = partial(first_delays, **options)
    else:
        laws, model = {"unit": stats.expon()}, partial(_one_stream, scale=load * servers, **options)
    inputs = {name: Stream(law) for name, law in laws.items()}
    return Problem(Experiment(inputs, model, plan, {"delay": Mean("delay")}), exact)


def long_run(arrival: Draws, service: Draws, *, customers: int) -> dict[str, Series]:
    gaps, works = arrival.sample(size=customers), service.sample(size=customers)
    comes, rise = np.cumsum(gaps), np.append(0, np.cumsum(works[:-1] - gaps[1:]))
    delay = rise - np.minimum.accumulate(rise)
    leaves = comes + delay + works

    def count(ends: Any) -> TimeWeighted:
        """How many have come and not yet reached their end, until the last arrival."""
        times = np.concatenate([comes, ends[ends < comes[-1]]])
        order = np.argsort(times, kind="stable")
        return TimeWeighted(np.cumsum(np.where(order < customers, 1, -1)), times[order])

    found = np.arange(customers) - np.searchsorted(leaves, comes, side="right")
    return {
        "delay": Tally(delay, comes),
        "time": Tally(delay + works, comes),
        "waiting": count(comes + delay),
        "present": count(leaves),
        "found": Tally(found, comes),
    }


def steady_queue(
    plan: Size = 1, *, customers: int = 100_000, load: float = 0.7, phases: int = 1
) -> Problem:
    """A long run of one server, with Poisson arrivals of rate 1 and Erlang service of mean `load`.

    The series are each customer's "delay" and "time" in the system, and the numbers "waiting" and
    "present" over time. The exact answers are those of the steady state, by Pollaczek and
    Khinchine's formula. A further output is the number that each customer "found".

    >>> round(steady_queue(customers=1000).exact["delay"], 4)
    1.6333
    """
    from scipy import stats

    load, phases = require.fraction(load, "load"), require.whole(phases, "phases")
    customers = require.whole(customers, "customers", least=2)
    laws = {"arrival": stats.expon(), "service": stats.gamma(phases, scale=load / phases)}
    inputs = {name: Stream(law, limit=customers) for name, law in laws.items()}
    delay = load**2 * (1 + 1 / phases) / (2 * (1 - load))
    exact = {"delay": delay, "time": delay + load, "waiting": delay, "present": delay + load}
    model = partial(long_run, customers=customers)
    return Problem(Experiment(inputs, model, plan, {name: Mean(name) for name in exact}), exact)
