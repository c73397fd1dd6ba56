"""Named techniques: short compositions of elemental transformations, with their prior knowledge."""
