"""The first customers of a queue: common and antithetic numbers, controls, conditioning."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vrtkit import models
from vrtkit.cases.measures import Runs, average, correlation, estimate, sectioned, variance
from vrtkit.cases.report import Row, row
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.systems import alongside, difference
from vrtkit.models.queues import mean_delay
from vrtkit.taxonomy.composition import identity
from vrtkit.transforms.techniques.auxiliary import (
    conditional_expectation,
    control_variates,
    external_controls,
)
from vrtkit.transforms.techniques.correlation import antithetic, common_random_numbers, swapped
from vrtkit.transforms.techniques.importance import what_if

NOISY = "The published figures rest on 100 runs, so they are noisy."


def common(seed: int) -> Iterator[Row | str]:
    one, two = (models.queue(15_000, servers=servers) for servers in (1, 2))
    yield from common_table(one, two, seed)
    yield f"Each label starts with the inputs that have common numbers. {NOISY}"


def common_table(one: models.Problem, two: models.Problem, seed: int) -> Iterator[Row]:
    both = difference(one.experiment, two.experiment)
    exact = one.exact["delay"] - two.exact["delay"]
    # The variance, the correlation and P(wrong order): as published, then as they should be.
    table = {
        "none": (identity(), (18.00, -0.17, 0.52), (16.9, 0, 0.44)),
        "arrivals": (common_random_numbers("arrival"), (9.02, 0.33, 0.37), (11.4, 0.33, 0.42)),
        "services": (common_random_numbers("service"), (8.80, 0.44, 0.40), (8.43, 0.50, 0.41)),
        "both": (common_random_numbers(), (0.07, 0.995, 0.03), (0.056, 0.997, 0.031)),
    }
    for name, (technique, published, right) in table.items():
        outputs = technique(both).sample(seed).outputs
        a, b = outputs["a.delay"], outputs["b.delay"]
        yield row(f"{name}: M/M/1 - M/M/2", average(a - b), exact=exact)
        figures = {
            "variance": variance(a - b),
            "correlation": correlation(a, b),
            "P(wrong order)": average(a < b),
        }
        for (what, ours), printed, about in zip(figures.items(), published, right, strict=True):
            yield row(f"{name}: {what}", ours, published=printed, about=about)


def _pairs(experiment: Experiment, seed: int) -> tuple[Array, Array]:
    delay = experiment.sample(seed).outputs["delay"]
    return delay[0::2], delay[1::2]


def paired(seed: int) -> Iterator[Row | str]:
    problem = models.queue(50_000)
    yield from paired_table(problem, problem.experiment.sample(seed).outputs["delay"], seed)
    yield NOISY


def paired_table(problem: models.Problem, crude: Array, seed: int) -> Iterator[Row]:
    """`crude` holds the delays of independent replications."""
    a, b = crude[0::2], crude[1::2]
    yield row("mean delay", average((a + b) / 2), exact=problem.exact["delay"])
    ours = variance((a + b) / 2)
    yield row("independent: variance of a pair's mean", ours, published=4.84, about=4.32)
    yield row("independent: correlation in a pair", correlation(a, b), published=-0.07, exact=0)

    a, b = _pairs(antithetic()(problem.experiment), seed)
    ours = variance((a + b) / 2)
    yield row("antithetic: variance of a pair's mean", ours, published=1.94, about=2.77)
    yield row("antithetic: correlation in a pair", correlation(a, b), published=-0.52, about=-0.36)

    a, b = _pairs(swapped("arrival", "service")(problem.experiment), seed)
    ours = sectioned(lambda a, b: 100 * (1 - np.var(a + b) / (a.var() + b.var())), a, b)
    yield row("swapped arrival and service numbers: % reduction", ours, published=65, about=48)


def regressed(y: Array, control: Array) -> Array:
    """What `control_variates` estimates from each row, for a control whose mean is 0.

    Thousands of runs of ten replications, made one at a time, would take a minute.
    """
    centred = control - control.mean(axis=1, keepdims=True)
    slope = (centred * y).sum(axis=1) / (centred * centred).sum(axis=1)
    return np.asarray(y.mean(axis=1) - slope * control.mean(axis=1))


def controls_table(delay: Array, service: Array, arrival: Array, exact: float) -> Iterator[Row]:
    """Runs of ten. `service` and `arrival` are each replication's means, less the true ones."""
    y, service, arrival = (each.reshape(-1, 10) for each in (delay, service, arrival))
    plain = y.mean(axis=1)
    yield row("n = 10, no control: variance", variance(plain), published=0.99, about=0.86)
    table = {"S": (service, 33, 32), "A": (arrival, 10, 15), "S - A": (service - arrival, 43, 55)}
    for name, (control, published, right) in table.items():
        ours = sectioned(lambda a, b: 100 * (1 - a.var() / b.var()), regressed(y, control), plain)
        yield row(f"n = 10, control {name}: % reduction", ours, published=published, about=right)
    bias = average(regressed(y, service - arrival) - exact)
    yield row("n = 10, control S - A: bias", bias, about=-0.14)


def controls(seed: int) -> Iterator[Row | str]:
    problem = models.queue(50_000)
    sample, means = problem.experiment.sample(seed), problem.experiment.inputs
    service, arrival = (
        sample.inputs[name].mean(axis=1) - means[name].distribution.mean()
        for name in ("service", "arrival")
    )
    yield from controls_table(sample.outputs["delay"], service, arrival, problem.exact["delay"])

    experiment = models.queue(1_000).experiment
    crude = Runs.of(experiment, "delay", seed)
    table = {"S": ("service", 39), "A": ("arrival", 23), "S - A": (("service", "arrival"), 59)}
    for name, (key, right) in table.items():
        runs = Runs.of(control_variates({key: None})(experiment), "delay", seed)
        yield row(f"large n, control {name}: % reduction", runs.reduction(crude), about=right)
    yield f"S and A are the mean service and interarrival times. {NOISY}"


def external(seed: int) -> Iterator[Row | str]:
    from scipy import stats

    simple = models.queue(1_000)
    inputs = {
        "arrival": Input(stats.uniform(0, 2), size=100),
        "service": Input(stats.gamma(2, scale=0.45), size=100),
    }
    real = Experiment(inputs, partial(mean_delay, servers=1), 1_000)
    both = alongside(real, {"M/M/1": simple.experiment})
    technique = external_controls({"M/M/1.delay": simple.exact["delay"]})
    crude, runs = Runs.of(real, "delay", seed), Runs.of(technique(both), "delay", seed)
    yield row("crude: mean delay", crude.mean())
    yield row("controlled: mean delay", runs.mean())
    yield row("controlled: % reduction", runs.reduction(crude))
    yield "Each controlled replication also runs the M/M/1 queue, which doubles its cost."


def time_in_system(seed: int) -> Iterator[Row | str]:
    customers = 10
    problem, erlang = (models.time_in_system(customers=customers, phases=k) for k in (1, 2))
    experiment, exact = problem.experiment, problem.exact["time"]
    crude = Runs.of(experiment, "time", seed)
    yield row("total time", crude.mean(), exact=exact)

    service = experiment.inputs["service"].distribution.mean()
    condition = conditional_expectation("time", given=lambda found: service * (found + customers))
    runs = Runs.of(condition(experiment), "time", seed)
    yield row("conditioned on the number found: total time", runs.mean(), exact=exact)
    yield row("conditioned on the number found: % reduction", runs.reduction(crude))

    scenario = what_if("gamma", {"service": erlang.experiment.inputs["service"].distribution})
    ours = estimate(scenario(experiment).run(seed)["time | gamma"])
    yield row("what if service were gamma(2): total time", ours, exact=erlang.exact["time"])
