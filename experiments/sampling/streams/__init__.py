"""Inputs of unbounded length."""
