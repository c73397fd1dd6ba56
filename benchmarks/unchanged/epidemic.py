"""An SIR epidemic by Gillespie's method."""

from math import log
from random import random


def epidemic(people=60, infected=3, contact=1.8, recovery=1.0):
    susceptible, time = people - infected, 0.0
    while infected:
        infections = contact * susceptible * infected / people
        total = infections + recovery * infected
        time -= log(1 - random()) / total
        if random() * total < infections:
            susceptible, infected = susceptible - 1, infected + 1
        else:
            infected -= 1
    return {"size": people - susceptible, "duration": time}
