"""From a seed to the variables of a chunk of replications."""
