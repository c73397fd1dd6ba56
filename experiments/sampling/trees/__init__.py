"""Replications that branch into clones."""
