"""Textbook cases, which set our figures beside the published and the right ones.

>>> report = CASES["exp"].run(seed=1)
>>> report.rows[1].label, round(report.rows[1].value, 2), report.rows[1].published
('variance', 0.24, 0.242)
"""

from collections.abc import Mapping

from vrtkit.cases import days, events, integrals, options, queues, steady, systems, tails
from vrtkit.cases.report import Case, Report, Row
from vrtkit.experiments.basics.frozen import FrozenMap

__all__ = ["CASES", "Case", "Report", "Row"]

CASES: Mapping[str, Case] = FrozenMap(
    {
        "exp": Case("E[exp(U)] by antithetic pairs and by a control", integrals.exponential),
        "pi": Case("Pi by conditioning, strata and antithetic pairs", integrals.pi),
        "reliability": Case("Series, parallel, k-of-n and bridge systems", systems.reliability),
        "scheduling": Case("Two policies for two machines, on common jobs", systems.scheduling),
        "queue-common": Case("M/M/1 against M/M/2 on common random numbers", queues.common),
        "queue-antithetic": Case("M/M/1 delay in antithetic and swapped pairs", queues.paired),
        "queue-controls": Case("M/M/1 delay with its inputs as controls", queues.controls),
        "queue-external": Case("A uniform/gamma/1 queue controlled by M/M/1", queues.external),
        "time-in-system": Case("Time in a queue: conditioning, a what-if", queues.time_in_system),
        "simpy-common": Case("M/M/1 against M/M/2 in SimPy, on common numbers", events.common),
        "simpy-one-stream": Case("The same on one unsynchronised stream", events.one_stream),
        "simpy-single": Case("M/M/1 in SimPy: antithetic, swapped, controlled", events.single),
        "queue-indirect": Case("Steady-state queue length from the mean delay", steady.indirect),
        "queue-weighted": Case("M/M/1 in the steady state: weights, conditioning", steady.weighted),
        "infinite-server": Case("Good and ordinary days as strata", days.infinite_server),
        "finite-capacity": Case("Lost customers, stratified by arrival rate", days.finite_capacity),
        "nonhomogeneous": Case("A rush of arrivals, controlled by the work", days.nonhomogeneous),
        "binomial-tail": Case("P(Binomial(20, 0.4) >= 16) by tilting", tails.binomial),
        "conditional-tail": Case("E[S | S > 62] by tilting", tails.conditional),
        "exponential-tail": Case("P(sum of 10 exponentials > 40) by tilting", tails.exponential),
        "delay-tail": Case("A long delay in an M/M/1 queue, by tilting", tails.delay),
        "asian-call": Case("An Asian call: a control, Sobol points, conditioning", options.asian),
        "activity-network": Case("A project's length, three ways", systems.activity_network),
    }
)
