"""Plots of what a technique does. Each takes `ax=`, and returns the Matplotlib axes it drew on."""

from vrtkit.diagrams.plots.fans import fan
from vrtkit.diagrams.plots.gains import convergence, efficiency
from vrtkit.diagrams.plots.mechanisms import controls, pairs, strata, weights
from vrtkit.diagrams.plots.tiers import levels

__all__ = ["controls", "convergence", "efficiency", "fan", "levels", "pairs", "strata", "weights"]
