"""The generators' methods, each by inversion."""
