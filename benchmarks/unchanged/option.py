"""A European call from daily paths, as a NumPy script."""

import numpy as np

SPOT, STRIKE, RATE, VOLATILITY, YEARS = 100, 100, 0.05, 0.2, 1
PATHS, DAYS = 500, 252

rng = np.random.default_rng(2024)
step = YEARS / DAYS
shocks = rng.standard_normal((PATHS, DAYS))
returns = (RATE - VOLATILITY**2 / 2) * step + VOLATILITY * np.sqrt(step) * shocks
prices = SPOT * np.exp(returns.cumsum(axis=1))
price = np.exp(-RATE * YEARS) * np.maximum(prices[:, -1] - STRIKE, 0).mean()
print(f"price {price:.3f}")
