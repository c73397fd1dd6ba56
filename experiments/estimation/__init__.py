"""From the rows of a run to estimates and their errors: the one theory of error."""
