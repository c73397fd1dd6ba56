"""When facets conflict, and when they are merely unfinished."""
