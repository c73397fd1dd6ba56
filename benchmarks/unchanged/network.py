"""Two stations with feedback, in Ciw."""

import ciw


def network(servers=1, seed=1):
    ciw.seed(seed)
    layout = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1), ciw.dists.Exponential(0.2)],
        service_distributions=[ciw.dists.Exponential(2 / servers), ciw.dists.Gamma(2, 0.3)],
        routing=[[0.0, 0.6], [0.1, 0.0]],
        number_of_servers=[servers, 1],
    )
    simulation = ciw.Simulation(layout)
    simulation.simulate_until_max_time(40)
    records = simulation.get_all_records()
    return sum(record.waiting_time for record in records) / len(records)
