"""Inputs that depend on other inputs: copulas, and conditional laws."""
