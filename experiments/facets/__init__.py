"""The six facets as frozen values, and what follows from them. Nothing here runs a model."""
