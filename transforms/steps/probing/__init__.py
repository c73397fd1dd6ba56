"""Fits that probe the model at normal scores of their own choosing."""
