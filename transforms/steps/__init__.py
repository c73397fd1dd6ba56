"""Elemental transformations, one module for each class, and the numerics that they need."""
