"""A walk-in clinic in SimPy: how much does a second nurse shorten a visit?

Patients see a nurse, and some then see the doctor. With two nurses they can overtake one another,
so the doctor's k-th patient differs between the systems. Each patient therefore draws from an
entity of its own, and has the same needs in both.
"""

from functools import partial

import simpy
from scipy import stats

import vrtkit as vr

HOURS, REFERRED = 4, 0.4


def clinic(arrival, triage, referral, consultation, *, nurses):
    env = simpy.Environment()
    nurse, doctor, visits = simpy.Resource(env, nurses), simpy.Resource(env), []

    def patient(number):
        came = env.now
        with nurse.request() as turn:
            yield turn
            yield env.timeout(triage.entity(number).sample())
        if referral.entity(number).sample() < REFERRED:
            with doctor.request() as turn:
                yield turn
                yield env.timeout(consultation.entity(number).sample())
        visits.append(env.now - came)

    def door():
        number = 0
        while env.now < 60 * HOURS:
            env.process(patient(number))
            number += 1
            yield env.timeout(arrival.sample())

    env.process(door())
    env.run()
    return {"minutes": vr.Tally(visits)}


def system(nurses):
    inputs = {
        "arrival": vr.Stream(stats.expon(scale=8)),
        "triage": vr.Stream(stats.gamma(2, scale=2.5)),
        "referral": vr.Stream(),
        "consultation": vr.Stream(stats.lognorm(0.5, scale=14)),
    }
    return vr.Experiment(inputs, partial(clinic, nurses=nurses), plan=200)


if __name__ == "__main__":
    independent = vr.difference(system(1), system(2))
    common = vr.common_random_numbers()(independent)
    print("Minutes saved, on independent numbers:", independent.run(seed=1)["minutes"])
    print("Minutes saved, on common numbers:     ", common.run(seed=1)["minutes"])
    print(vr.synchronisation(common, replications=50, seed=1))
