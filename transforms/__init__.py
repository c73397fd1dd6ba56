"""Elemental transformations, one module for each class, and the techniques composed of them."""
