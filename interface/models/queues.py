"""The first customers of a queue that starts empty and serves in order of arrival.

Input "arrival" holds the time before each customer's arrival, and "service" each one's service.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.statistics import Mean, Probability
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size, positive


def _delays(gaps: Array, services: Array, servers: int = 1) -> Iterator[Array]:
    """The delays from the second customer on, by Kiefer and Wolfowitz's recursion.

    Column i holds customer i's service and the gap that follows. The array yielded is reused.
    """
    # The work that each server has left, least first.
    work, spare = np.zeros((servers, len(gaps))), np.empty(len(gaps))
    for gap, service in zip(gaps.T, services.T, strict=True):
        work[0] += service
        for i in range(1, servers):
            np.minimum(work[i - 1], work[i], out=spare)
            np.maximum(work[i - 1], work[i], out=work[i])
            work[i - 1] = spare
        work -= gap
        yield np.maximum(work, 0, out=work)[0]


def mean_delay(arrival: Array, service: Array, *, servers: int) -> dict[str, Array]:
    total = np.zeros(len(arrival))
    for delay in _delays(arrival[:, 1:], service[:, :-1], servers):
        total += delay
    return {"delay": total / arrival.shape[1]}


def last_delay(arrival: Array, service: Array) -> dict[str, Array]:
    *_, delay = _delays(arrival, service)
    return {"delay": delay}


def visits(arrival: Array, service: Array) -> dict[str, Array]:
    comes = np.cumsum(arrival.T, axis=0)
    leaves, found = comes + service.T, np.zeros(len(arrival))
    for i, delay in enumerate(_delays(arrival[:, 1:], service[:, :-1]), start=1):
        leaves[i] += delay
        found += (leaves[:i] > comes[i]).sum(axis=0)
    return {"time": (leaves - comes).sum(axis=0), "found": found}


def _found(customers: int, rate: float, servers: int = 1, phases: int = 1) -> Iterator[Array]:
    """For each customer, the law of the number of unfinished phases of service that it finds.

    Arrivals have rate 1, and each brings `phases` exponential phases of the given rate. Several
    phases need a single server.
    """
    ending = rate * np.minimum(np.arange(customers * phases), servers)
    ends_first = ending / (1 + ending)
    law = np.eye(1, customers * phases)[0]
    for count in range(1, customers):
        yield law
        reaches = np.roll(law, phases)
        for left in range(count * phases, 0, -1):
            reaches[left - 1] += reaches[left] * ends_first[left]
        law = reaches * (1 - ends_first)
    yield law


def _exponential(size: int, service: float) -> dict[str, Input]:
    from scipy import stats

    return {
        "arrival": Input(stats.expon(scale=1.0), size=size),
        "service": Input(stats.expon(scale=service), size=size),
    }


def queue(
    plan: Size = 10_000, *, servers: int = 1, customers: int = 100, load: float = 0.9
) -> Problem:
    """The mean "delay" in queue of the first customers of an M/M/`servers` queue.

    Input "arrival" holds interarrival times of mean 1, and "service" service times of mean
    load · servers, one of each for every customer.

    >>> [round(queue(servers=servers).exact["delay"], 6) for servers in (1, 2)]
    [4.134185, 3.70002]
    """
    servers, load = require.whole(servers, "servers"), positive(load, "load")
    customers = require.whole(customers, "customers", least=2)
    inputs = _exponential(customers, load * servers)
    experiment = Experiment(inputs, partial(mean_delay, servers=servers), plan)
    # While every server is busy, customers leave at rate 1 / load.
    waits = load * np.maximum(np.arange(customers) - servers + 1, 0)
    laws = _found(customers, 1 / (load * servers), servers)
    return Problem(experiment, {"delay": sum(law @ waits for law in laws) / customers})


def delay_tail(
    plan: Size = 100_000, *, customer: int = 10, load: float = 0.5, above: float = 8
) -> Problem:
    """The probability "p" that one customer's "delay" in an M/M/1 queue is `above` a level.

    Inputs "service" and "arrival" hold each earlier customer's service, of mean `load`, and the gap
    to the next arrival, of mean 1. Tilt the one up and the other down.

    >>> f"{delay_tail().exact['p']:.3e}"
    '2.632e-05'
    """
    from scipy.special import gammaincc

    customer = require.whole(customer, "customer", least=2)
    load, above = positive(load, "load"), positive(above, "above")
    asked = {"p": Probability("delay", above=above)}
    experiment = Experiment(_exponential(customer - 1, load), last_delay, plan, asked)
    *_, law = _found(customer, 1 / load)
    return Problem(experiment, {"p": law[1:] @ gammaincc(np.arange(1, customer), above / load)})


def time_in_system(
    plan: Size = 10_000, *, customers: int = 10, phases: int = 1, load: float = 0.8
) -> Problem:
    """The total "time" that the first customers spend at a single server, waiting and served.

    Input "service" is Erlang with mean 2 and so many `phases`, and "arrival" is exponential with
    mean 2 / load. Output "found" adds up how many others each customer finds. With one phase,
    2·(found + customers) has the same mean as the time, and less variance.

    >>> [round(time_in_system(phases=phases).exact["time"], 3) for phases in (1, 2)]
    [42.977, 39.448]
    """
    from scipy import stats

    customers = require.whole(customers, "customers", least=2)
    phases, load = require.whole(phases, "phases"), positive(load, "load")
    service = stats.expon(scale=2) if phases == 1 else stats.gamma(phases, scale=2 / phases)
    inputs = {
        "arrival": Input(stats.expon(scale=2 / load), size=customers),
        "service": Input(service, size=customers),
    }
    stays = 2 * (np.arange(customers * phases) / phases + 1)
    exact = sum(law @ stays for law in _found(customers, phases / load, phases=phases))
    return Problem(Experiment(inputs, visits, plan, {"time": Mean("time")}), {"time": exact})
