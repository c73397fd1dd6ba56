"""The queue tables again, from a SimPy model. It is far slower, so the figures are rougher."""

from collections.abc import Iterator

from vrtkit import models
from vrtkit.cases.measures import correlation, variance
from vrtkit.cases.queues import NOISY, common_table, controls_table, paired_table
from vrtkit.cases.report import Figure, Row, row
from vrtkit.experiments.systems import difference
from vrtkit.transforms.checks.synchronisation import synchronisation
from vrtkit.transforms.techniques.correlation import common_random_numbers


def common(seed: int) -> Iterator[Row | str]:
    one, two = (models.simpy_queue(600, servers=servers) for servers in (1, 2))
    yield from common_table(one, two, seed)
    yield f"Each label starts with the inputs that have common numbers. {NOISY}"


def one_stream(seed: int) -> Iterator[Row | str]:
    table = {"two streams": (True, 0.07, 0.056), "one stream": (False, 16.80, None)}
    for name, (synchronised, published, right) in table.items():
        one, two = (models.simpy_queue(300, servers=k, synchronised=synchronised) for k in (1, 2))
        both = common_random_numbers()(difference(one.experiment, two.experiment))
        outputs = both.sample(seed).outputs
        a, b = outputs["a.delay"], outputs["b.delay"]
        yield row(f"{name}: variance", variance(a - b), published=published, about=right)
        yield row(f"{name}: correlation", correlation(a, b))
        share = synchronisation(both, replications=50, seed=seed).share
        yield row(f"{name}: % of numbers with the same purpose", Figure(round(100 * share, 1)))
    yield "The variance is that of M/M/1 - M/M/2 on common numbers. Without them it is about 16.9."
    yield "One stream's figures depend on the program. The percentages rest on 50 replications."


def single(seed: int) -> Iterator[Row | str]:
    problem = models.simpy_queue(3_000)
    outputs, inputs = problem.experiment.sample(seed).outputs, problem.experiment.inputs
    yield from paired_table(models.simpy_queue(1_500), outputs["delay"], seed)
    service = outputs["work"] - inputs["service"].distribution.mean()
    arrival = outputs["gap"] - inputs["arrival"].distribution.mean()
    yield from controls_table(outputs["delay"], service, arrival, problem.exact["delay"])
    yield f"S and A are the mean service and interarrival times. {NOISY}"
