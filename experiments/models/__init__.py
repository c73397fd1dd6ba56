"""Built-in models. Each function returns a Problem: a crude experiment and its exact answers.

The first argument is the plan, a number of replications or a Precision. The exact answers are
computed for whatever options are given.
"""

from vrtkit.experiments.models.days import (
    finite_capacity_queue,
    infinite_server_queue,
    nonhomogeneous_queue,
)
from vrtkit.experiments.models.events import simpy_queue, steady_queue
from vrtkit.experiments.models.integrals import exponential_integral, quarter_circle
from vrtkit.experiments.models.networks import activity_network
from vrtkit.experiments.models.options import asian_call
from vrtkit.experiments.models.problem import Problem
from vrtkit.experiments.models.queues import delay_tail, queue, time_in_system
from vrtkit.experiments.models.reliability import bridge, k_of_n, parallel, series
from vrtkit.experiments.models.scheduling import job_scheduling
from vrtkit.experiments.models.tails import binomial_tail, conditional_tail, exponential_tail

__all__ = [
    "Problem",
    "activity_network",
    "asian_call",
    "binomial_tail",
    "bridge",
    "conditional_tail",
    "delay_tail",
    "exponential_integral",
    "exponential_tail",
    "finite_capacity_queue",
    "infinite_server_queue",
    "job_scheduling",
    "k_of_n",
    "nonhomogeneous_queue",
    "parallel",
    "quarter_circle",
    "queue",
    "series",
    "simpy_queue",
    "steady_queue",
    "time_in_system",
]
