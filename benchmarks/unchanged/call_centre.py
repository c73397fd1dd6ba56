"""A call centre in the style of sim-tools: each law is an object with a generator of its own."""

import numpy as np
import simpy


class Exponential:
    def __init__(self, mean, random_seed=None):
        self.mean, self.rng = mean, np.random.default_rng(random_seed)

    def sample(self, size=None):
        return self.rng.exponential(self.mean, size=size)


class Bernoulli:
    def __init__(self, p, random_seed=None):
        self.p, self.rng = p, np.random.default_rng(random_seed)

    def sample(self, size=None):
        return self.rng.binomial(n=1, p=self.p, size=size)


def call_centre(operators=2, seed=0, laws=(Exponential, Bernoulli)):
    exponential, bernoulli = laws
    seeds = np.random.SeedSequence(seed).spawn(4)
    gap, talk, advice = (exponential(m, s) for m, s in zip((1, 1.5, 2), seeds, strict=False))
    needs_nurse = bernoulli(0.3, seeds[3])
    env, times = simpy.Environment(), []
    desk, nurse = simpy.Resource(env, operators), simpy.Resource(env, 1)

    def caller():
        came = env.now
        with desk.request() as turn:
            yield turn
            yield env.timeout(talk.sample())
        if needs_nurse.sample():
            with nurse.request() as turn:
                yield turn
                yield env.timeout(advice.sample())
        times.append(env.now - came)

    def line():
        for _ in range(60):
            yield env.timeout(gap.sample())
            env.process(caller())

    env.process(line())
    env.run()
    return np.mean(times)
