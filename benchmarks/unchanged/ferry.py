"""Cars at a ferry, as SimPy scripts are written: constants, a seed, prints and no function."""

import random

import simpy

RANDOM_SEED = 42
BOOTHS = 2
GAP, PATIENCE = 1.0, (1, 4)
CLOSING = 60

waits, gave_up = [], 0


def car(env, name, booths):
    global gave_up
    came = env.now
    with booths.request() as turn:
        outcome = yield turn | env.timeout(random.uniform(*PATIENCE))
        if turn not in outcome:
            gave_up += 1
            print(f"{env.now:6.2f} {name} turns back")
            return
        waits.append(env.now - came)
        yield env.timeout(random.triangular(0.5, 4, 1.5))
        print(f"{env.now:6.2f} {name} boards")


def road(env, booths):
    for number in range(1000):
        env.process(car(env, f"car {number}", booths))
        yield env.timeout(random.expovariate(1 / GAP))


random.seed(RANDOM_SEED)
env = simpy.Environment()
env.process(road(env, simpy.Resource(env, BOOTHS)))
env.run(until=CLOSING)
print(f"mean wait {sum(waits) / len(waits):.2f}")
