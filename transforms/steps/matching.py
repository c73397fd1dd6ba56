"""The point set behind moment matching."""

import numpy as np

from vrtkit.experiments.basics.frozen import Array


def matched(n: int, d: int, rng: np.random.Generator) -> Array:
    """Normal scores, standardised in each coordinate, and then taken through their own exact cdf.

    A standardised score z is not normal: z·√((n − 2) / (n − 1 − z²)) is Student's t on n − 2.
    """
    from scipy.special import stdtr

    if n < 3:
        return rng.random((n, d))
    z = rng.standard_normal((n, d))
    z -= z.mean(axis=0)
    z /= z.std(axis=0)
    return stdtr(n - 2, z * np.sqrt((n - 2) / np.maximum(n - 1 - z * z, 1e-300)))
