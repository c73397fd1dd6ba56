"""Simulation experiments: their six facets, and how they are sampled, run and reported."""
