"""Pilot checks that say, input by input, whether correlation will help."""
