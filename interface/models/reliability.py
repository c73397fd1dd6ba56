"""The chance that a system of independent components works.

Input "state" holds 1 for each component that works, which component i does with probability p[i].
Output "works" is the structure function, and its mean is the statistic "reliability".
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import product

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.statistics import Mean
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size, positives
from vrtkit.taxonomy.errors import DefinitionError

_CHANCES = (0.9, 0.8, 0.7, 0.6, 0.5)


def enough(state: Array, *, k: int) -> dict[str, Array]:
    return {"works": state.sum(axis=1) >= k}


def connected(state: Array) -> dict[str, Array]:
    a, b, middle, c, d = state.T > 0
    return {"works": (c & (a | (b & middle))) | (d & (b | (a & middle)))}


def _chances(p: Sequence[float]) -> Array:
    return np.array([require.fraction(each, "Each of p") for each in positives(p, "p")])


def _system(
    plan: Size, p: Array, structure: Callable[..., dict[str, Array]], exact: float
) -> Problem:
    from scipy import stats

    inputs = {"state": Input(stats.bernoulli(p), size=len(p))}
    experiment = Experiment(inputs, structure, plan, {"reliability": Mean("works")})
    return Problem(experiment, {"reliability": exact})


def k_of_n(plan: Size = 100_000, *, k: int = 3, p: Sequence[float] = _CHANCES) -> Problem:
    """The "reliability" of a system that needs k of its components. The input is "state".

    >>> round(k_of_n(k=2, p=[0.9] * 3).exact["reliability"], 6)
    0.972
    """
    k, chances = require.whole(k, "k"), _chances(p)
    if k > len(chances):
        raise DefinitionError(f"k is {k}, but p has only {len(chances)} components.")
    working = reduce(np.convolve, np.column_stack([1 - chances, chances]))
    return _system(plan, chances, partial(enough, k=k), working[k:].sum())


def series(plan: Size = 100_000, *, p: Sequence[float] = _CHANCES) -> Problem:
    """The "reliability" Π p of a system that needs every component. The input is "state".

    >>> round(series(p=[0.9, 0.8]).exact["reliability"], 6)
    0.72
    """
    return k_of_n(plan, k=len(_chances(p)), p=p)


def parallel(plan: Size = 100_000, *, p: Sequence[float] = _CHANCES) -> Problem:
    """The "reliability" 1 − Π (1 − p) of a system that needs any one. The input is "state".

    >>> round(parallel(p=[0.9, 0.8]).exact["reliability"], 6)
    0.98
    """
    return k_of_n(plan, k=1, p=p)


def bridge(plan: Size = 100_000, *, p: Sequence[float] = _CHANCES) -> Problem:
    """The "reliability" of five components in a bridge. The input is "state".

    Numbered from 0, the paths through it are 0–3, 1–4, 0–2–4 and 1–2–3.

    >>> round(bridge(p=[0.9] * 5).exact["reliability"], 6)
    0.97848
    """
    chances = _chances(p)
    if len(chances) != 5:
        raise DefinitionError(f"A bridge has 5 components, but p has {len(chances)}.")
    states = np.array(list(product((0, 1), repeat=5)))
    mass = np.where(states, chances, 1 - chances).prod(axis=1)
    return _system(plan, chances, connected, mass[connected(states)["works"]].sum())
