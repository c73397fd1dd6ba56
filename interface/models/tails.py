"""Rare events of a sum. Input "x" holds the terms, and output "sum" their total."""

from collections.abc import Sequence

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.statistics import Mean, Probability
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size, positive, positives
from vrtkit.taxonomy.errors import DefinitionError


def total(x: Array) -> dict[str, Array]:
    return {"sum": x.sum(axis=1)}


def binomial_tail(
    plan: Size = 100_000, *, trials: int = 20, p: float = 0.4, at_least: int = 16
) -> Problem:
    """The probability "p" that the "sum" of the Bernoulli trials in "x" is `at_least` so many.

    >>> f"{binomial_tail().exact['p']:.6e}"
    '3.170311e-04'
    """
    from scipy import stats

    trials, p = require.whole(trials, "trials"), require.fraction(p, "p")
    below = require.whole(at_least, "at_least") - 1
    inputs = {"x": Input(stats.bernoulli(p), size=trials)}
    experiment = Experiment(inputs, total, plan, {"p": Probability("sum", above=below)})
    return Problem(experiment, {"p": stats.binom.sf(below, trials, p)})


def exponential_tail(plan: Size = 100_000, *, terms: int = 10, above: float = 40) -> Problem:
    """The probability "p" that the "sum" of the unit exponentials in "x" is `above` a level.

    At the default level a crude run sees nothing.

    >>> f"{exponential_tail().exact['p']:.6e}"
    '3.925932e-09'
    """
    from scipy import stats

    terms, above = require.whole(terms, "terms"), positive(above, "above")
    inputs = {"x": Input(stats.expon(), size=terms)}
    experiment = Experiment(inputs, total, plan, {"p": Probability("sum", above=above)})
    return Problem(experiment, {"p": stats.gamma.sf(above, terms)})


def conditional_tail(
    plan: Size = 100_000, *, means: Sequence[float] = (3, 4, 5, 6), above: float = 62
) -> Problem:
    """The "mean" E[S | S > above] and the probability "p" of that event.

    S is the "sum" of the exponentials in "x", which have the given `means`.

    >>> round(conditional_tail().exact["mean"], 5)
    68.26701
    """
    from scipy import stats
    from scipy.linalg import expm

    scales, above = np.array(positives(means, "means")), positive(above, "above")
    # The terms elapse one after another. This is the chance that each is under way at the level,
    # where it starts afresh.
    under_way = expm(above * (np.diag(1 / scales[:-1], 1) - np.diag(1 / scales)))[0]
    p, left = under_way.sum(), np.cumsum(scales[::-1])[::-1]
    if not p > 0:
        raise DefinitionError(f"A sum above {above:g} is too rare for floating point.")
    event = Probability("sum", above=above)
    inputs = {"x": Input(stats.expon(scale=scales), size=len(scales))}
    experiment = Experiment(inputs, total, plan, {"mean": Mean("sum", given=event), "p": event})
    return Problem(experiment, {"mean": above + under_way @ left / p, "p": p})
