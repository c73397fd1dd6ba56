"""The table of columns that the statistics need, and its parts."""
