"""A repair shop in Ciw, driven by streams: what does a faster inspection save?

Jobs are repaired and then inspected, and some go back for rework. Ciw's own distributions, its
transition matrices and its tie-breaks use the global `random`, which no technique can reach. So
two small classes take the times and the routing from streams. Continuous times leave no ties.
"""

import ciw
from scipy import stats

import vrtkit as vr

JOBS, REWORK = 30, 0.2


class InOrder(ciw.dists.Distribution):
    def __init__(self, draws):
        self.draws = draws

    def sample(self, t=None, ind=None):
        return self.draws.sample()


class ByJob(InOrder):
    def sample(self, t=None, ind=None):
        return self.draws.entity(ind.id_number).sample()


class Inspection(ciw.routing.NodeRouting):
    def __init__(self, draws):
        self.draws = draws

    def next_node(self, ind):
        fails = self.draws.entity(ind.id_number).sample() < REWORK
        return self.simulation.nodes[1 if fails else -1]


def shop(arrival, repair, inspection, verdict):
    network = ciw.create_network(
        arrival_distributions=[InOrder(arrival), None],
        service_distributions=[ByJob(repair), ByJob(inspection)],
        number_of_servers=[2, 1],
        routing=ciw.routing.NetworkRouting([ciw.routing.Direct(to=2), Inspection(verdict)]),
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(JOBS)
    finished = simulation.nodes[-1].all_individuals
    stays = [job.data_records[-1].exit_date - job.data_records[0].arrival_date for job in finished]
    return {"hours": vr.Tally(stays)}


def system(inspection_hours):
    inputs = {
        "arrival": vr.Stream(stats.expon(scale=1)),
        "repair": vr.Stream(stats.gamma(2, scale=0.55)),
        "inspection": vr.Stream(stats.expon(scale=inspection_hours)),
        "verdict": vr.Stream(),
    }
    return vr.Experiment(inputs, shop, plan=80)


if __name__ == "__main__":
    independent = vr.difference(system(0.6), system(0.5))
    common = vr.common_random_numbers()(independent)
    print("Hours saved, on independent numbers:", independent.run(seed=1)["hours"])
    print("Hours saved, on common numbers:     ", common.run(seed=1)["hours"])
