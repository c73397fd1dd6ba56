"""The point set behind moment matching."""

import numpy as np

from vrtkit.experiments.basics.frozen import Array


def matched(n: int, d: int, rng: np.random.Generator) -> Array:
    """Independent points, moved to give each coordinate's normal scores mean 0 and variance 1."""
    from scipy.special import ndtr

    z = rng.standard_normal((n, d))
    if n > 2:
        z -= z.mean(axis=0)
        z /= z.std(axis=0)
    return ndtr(z)
