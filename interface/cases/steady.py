"""One server in the steady state: indirect estimation, and conditioning on the number found."""

import warnings
from collections.abc import Iterator

from vrtkit import models
from vrtkit.cases.measures import Runs
from vrtkit.cases.report import Row, row
from vrtkit.experiments.declared.statistics import Mean
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.errors import VRTWarning
from vrtkit.transforms.techniques.auxiliary import conditional_expectation, indirect_estimation
from vrtkit.transforms.techniques.steady import regenerative

# Whole cycles are independent however few a batch holds, so a short run gives many units.
_CYCLES = regenerative("found", 0, batches=200)
_PUBLISHED = {
    ("exponential", 1): {0.5: 15, 0.7: 11, 0.9: 4},
    ("4-Erlang", 4): {0.5: 22, 0.7: 17, 0.9: 7},
}


def _estimating(problem: models.Problem, **outputs: str) -> Experiment:
    """The same model, with an output's mean under several names, so that one run serves all."""
    inputs, (model,) = problem.experiment.inputs, facets_of(problem.experiment).outputs.models
    asked = {name: Mean(output) for name, output in outputs.items()}
    return _CYCLES(Experiment(inputs, model.function.function, 1, asked))


def _runs(experiment: Experiment, name: str, seed: int) -> Runs:
    """The runs are pooled, so doubts about one short run's own interval do not apply."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the interval (may be|is) too narrow", VRTWarning)
        return Runs.of(experiment, name, seed)


def indirect(seed: int) -> Iterator[Row | str]:
    little = indirect_estimation("indirect", via=lambda delay: 1 * delay)
    for (name, phases), table in _PUBLISHED.items():
        for load, published in table.items():
            problem = models.steady_queue(customers=60_000, load=load, phases=phases)
            experiment = little(_estimating(problem, direct="waiting", indirect="waiting"))
            runs, label = _runs(experiment, "indirect", seed), f"{name}, load {load}"
            yield row(f"{label}: queue length", runs.mean(), exact=problem.exact["waiting"])
            ours = runs.reduction(Runs(runs.results, "direct"))
            yield row(f"{label}: % reduction", ours, published=published, about=published)
    yield "The arrival rate, 1, times the mean delay takes the place of the queue's time average."
    yield "At load 0.9 a few long cycles dominate, and a reduction's true error is nearer 1 point."


def weighted(seed: int) -> Iterator[Row | str]:
    load = 0.5
    problem = models.steady_queue(customers=30_000, load=load)
    experiment = _estimating(problem, direct="present", indirect="present", weighted="present")
    relations = [lambda time: 1 * time, lambda delay: 1 * (delay + load)]
    technique = indirect_estimation("indirect", relations[1]) >> indirect_estimation(
        "weighted", relations, weighted=True
    )
    direct = _runs(technique(experiment), "direct", seed)
    yield row("L, the time average", direct.mean(), exact=problem.exact["present"])
    # The asymptotic variances are 12 for L and 7.25 for d. The weights act as controls on both
    # inputs, which explain 3.25 of the latter.
    for name, variance in {"indirect": 7.25, "weighted": 4}.items():
        runs = Runs(direct.results, name)
        yield row(f"L, {name}", runs.mean(), exact=problem.exact["present"])
        yield row(
            f"L, {name}: % reduction", runs.reduction(direct), exact=100 * (1 - variance / 12)
        )

    experiment = _estimating(problem, delay="delay")
    condition = conditional_expectation("delay", given=lambda found: load * found)
    crude, runs = (_runs(each, "delay", seed) for each in (experiment, condition(experiment)))
    yield row("d, the mean delay", crude.mean(), exact=problem.exact["delay"])
    yield row("d, given the number found", runs.mean(), exact=problem.exact["delay"])
    yield row("d, given the number found: % reduction", runs.reduction(crude))
    yield "L is the number in the system, at load 0.5. Indirectly it is rate * (d + mean service)."
    yield "The weighted form mixes that with the time average and with rate * time in the system."
