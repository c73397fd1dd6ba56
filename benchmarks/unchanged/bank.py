"""An M/M/s queue in SimPy, on `random.expovariate`."""

import random
import statistics

import simpy


def bank(servers=1, customers=100, load=0.9):
    env = simpy.Environment()
    desk, delays = simpy.Resource(env, servers), []

    def customer():
        came = env.now
        with desk.request() as turn:
            yield turn
            delays.append(env.now - came)
            yield env.timeout(random.expovariate(1 / (load * servers)))

    def door():
        for _ in range(customers):
            yield env.timeout(random.expovariate(1))
            env.process(customer())

    env.process(door())
    env.run()
    return statistics.fmean(delays)
