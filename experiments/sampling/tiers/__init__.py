"""Replications that run several models on the same inputs."""
