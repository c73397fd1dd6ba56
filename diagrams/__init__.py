"""Decompositions drawn in the paper's symbols."""
