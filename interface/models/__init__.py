"""Built-in models. Each function returns a Problem: a crude experiment and its exact answers.

The first argument is the plan, a number of replications or a Precision. The exact answers are
computed for whatever options are given.
"""

from vrtkit.experiments.problem import Problem
from vrtkit.models.days import finite_capacity_queue, infinite_server_queue, nonhomogeneous_queue
from vrtkit.models.events import simpy_queue, steady_queue
from vrtkit.models.integrals import exponential_integral, quarter_circle
from vrtkit.models.networks import activity_network
from vrtkit.models.options import asian_call
from vrtkit.models.queues import delay_tail, queue, time_in_system
from vrtkit.models.reliability import bridge, k_of_n, parallel, series
from vrtkit.models.scheduling import job_scheduling
from vrtkit.models.schemes import euler_call
from vrtkit.models.tails import binomial_tail, conditional_tail, exponential_tail

__all__ = [
    "Problem",
    "activity_network",
    "asian_call",
    "binomial_tail",
    "bridge",
    "conditional_tail",
    "delay_tail",
    "euler_call",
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
