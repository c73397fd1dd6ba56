"""Arithmetic on probabilities and quantiles, which knows of no law as an object."""
