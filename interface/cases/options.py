"""The Asian call: a control, a point set and conditioning, alone and together."""

import math
from collections.abc import Iterator

import numpy as np

from vrtkit import models
from vrtkit.cases.measures import average, estimate, variance
from vrtkit.cases.report import Figure, Row, row
from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.techniques.auxiliary import conditional_expectation, control_variates
from vrtkit.transforms.techniques.correlation import principal_components, sobol

_POINTS, _SCRAMBLES = 8192, 16
_STRIKE, _RATE, _VOLATILITY, _DATES = 100, 0.05, 0.2, 64


def given_the_other_components(z: Array) -> Array:
    """The arithmetic payoff's mean over the first principal component, x, of the path.

    Every price rises with x, so the call pays beyond one root, where its mean has a closed form.
    """
    from scipy.special import ndtr

    dates, spread = np.arange(1, _DATES + 1), _VOLATILITY / math.sqrt(_DATES)
    steps = np.cos((dates - 0.5) * math.pi / (2 * _DATES + 1))
    steps /= np.linalg.norm(steps)
    slopes, first = spread * steps.cumsum(), (z * steps).sum(axis=1)
    logs = spread * z.cumsum(axis=1) + (_RATE - _VOLATILITY**2 / 2) * dates / _DATES
    # Each date's part of the mean price, in units of the strike, which is also the spot.
    parts = np.exp(logs - np.outer(first, slopes)) / _DATES
    # Newton's method on the log of their sum, which is nearly linear in x. The result is stationary
    # at the root, so two steps are enough.
    root = np.zeros(len(z))
    for step in range(2):
        moved = parts * np.exp(np.outer(root, slopes)) if step else parts
        total = moved.sum(axis=1)
        root -= np.log(total) * total / (moved * slopes).sum(axis=1)
    beyond = (parts * np.exp(slopes**2 / 2) * ndtr(slopes - root[:, None])).sum(axis=1)
    return np.asarray(_STRIKE * math.exp(-_RATE) * (beyond - ndtr(-root)))


def asian(seed: int) -> Iterator[Row | str]:
    problem = models.asian_call(50_000)
    exact, outputs = problem.exact["arithmetic"], problem.experiment.sample(seed).outputs
    arithmetic, geometric = outputs["arithmetic"], outputs["geometric"]
    crude, means = variance(arithmetic), {"geometric": problem.exact["geometric"]}
    yield row("geometric price", average(geometric), exact=means["geometric"])
    yield row("arithmetic price", average(arithmetic), exact=exact)
    yield row("crude variance", crude, about=65)

    control = control_variates(means)
    points = principal_components("z") >> sobol(randomisations=_SCRAMBLES)
    condition = conditional_expectation("arithmetic", given=given_the_other_components)
    # The Sobol figures come from 320 scrambles of SciPy's own points, and are good to about 12%.
    table = {
        "geometric control": (control, 1_300),
        "Sobol, principal components": (points, 17_000),
        "both": (points >> control, 190_000),
        "Sobol, first component integrated out": (points >> condition, 2_900_000),
    }
    experiment = models.asian_call(_POINTS * _SCRAMBLES).experiment
    for name, (technique, about) in table.items():
        result = technique(experiment).run(seed)
        found = result["arithmetic"]
        yield row(f"{name}: price", estimate(found), exact=exact)
        ratio = crude.value / (result.replications * found.stderr**2)
        error = ratio * math.sqrt(2 / found.df + ((crude.stderr or 0) / crude.value) ** 2)
        yield row(f"{name}: variance ratio", Figure(ratio, error), about=about)
    yield f"Sobol runs have {_SCRAMBLES} scrambles of {_POINTS:,} points, so the ratios are rough."
