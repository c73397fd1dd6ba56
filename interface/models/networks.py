"""A stochastic activity network: a project whose activities wait for one another."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.statistics import Mean, Probability
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size, positive, positives
from vrtkit.taxonomy.errors import DefinitionError

# What each activity waits for. Paths share activities, so no series-parallel reduction applies.
_AFTER: tuple[tuple[int, ...], ...] = ((), (), (0,), (0,), (1, 2), (1, 2), (3, 4), (5, 6))


def longest_path(duration: Array) -> dict[str, Array]:
    ends: list[Array] = []
    for own, earlier in zip(duration.T, _AFTER, strict=True):
        ends.append(own + reduce(np.maximum, (ends[i] for i in earlier)) if earlier else own)
    return {"time": ends[-1]}


def activity_network(
    plan: Size = 10_000,
    *,
    means: Sequence[float] = (2, 3, 1, 3, 2, 4, 2, 1),
    deadline: float = 20,
) -> Problem:
    """A project's mean "time", and the probability that it is "late" for the deadline.

    Input "duration" holds eight exponential activities with the given `means`. Numbered from 0, the
    paths are 0–3–6–7, 0–2–4–6–7, 0–2–5–7, 1–4–6–7 and 1–5–7, and the time is the longest.

    >>> {name: round(value, 4) for name, value in activity_network().exact.items()}
    {'time': 11.8531, 'late': 0.0642}
    """
    from scipy import stats
    from scipy.linalg import expm

    scales, deadline = np.array(positives(means, "means")), positive(deadline, "deadline")
    if len(scales) != len(_AFTER):
        raise DefinitionError(f"There are {len(_AFTER)} activities, but {len(scales)} means.")
    inputs = {"duration": Input(stats.expon(scale=scales), size=len(scales))}
    asked = {"time": Mean("time"), "late": Probability("time", above=deadline)}
    rates = _generator(scales)
    exact = {"time": np.linalg.inv(-rates)[0].sum(), "late": expm(rates * deadline)[0].sum()}
    return Problem(Experiment(inputs, longest_path, plan, asked), exact)


def _generator(means: Array) -> Array:
    """The rates of the Markov chain of finished sets, from the empty set, short of the full one."""
    states: list[frozenset[int]] = [frozenset()]
    moves = []
    for row, done in enumerate(states):
        for activity, earlier in enumerate(_AFTER):
            if activity not in done and done.issuperset(earlier):
                after = done | {activity}
                if after not in states:
                    states.append(after)
                moves.append((row, states.index(after), 1 / means[activity]))
    rates = np.zeros((len(states), len(states)))
    for row, column, rate in moves:
        rates[row, column] = rate
        rates[row, row] -= rate
    return rates[:-1, :-1]
