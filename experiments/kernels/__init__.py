"""Compiled inner loops. Importing any of these modules loads numba, so callers do it on first use.

numba's disk cache notices edits to a kernel's own file only, so no kernel calls across files.
"""
