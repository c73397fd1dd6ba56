"""Mapping draws onto a condition of probability 0, and weighting them."""
