"""Plain values that users write down: statistics, precisions and series."""
