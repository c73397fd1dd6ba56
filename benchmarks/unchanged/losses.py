"""A year's operational losses, as a SciPy script."""

import numpy as np
from scipy import stats

SEED, EVENTS = 7, 12

np.random.seed(SEED)  # noqa: NPY002
climate = stats.gamma.rvs(4, scale=0.25)
count = stats.poisson.rvs(EVENTS * climate)
sizes = stats.lognorm.rvs(0.8, scale=10, size=count)
recovered = stats.beta.rvs(2, 6, size=count)
loss = (sizes * (1 - recovered)).sum()
print(f"{count} events cost {loss:.1f}")
