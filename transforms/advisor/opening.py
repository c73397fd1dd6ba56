"""Designs that are nearly always good, and take no pilots to choose."""

from __future__ import annotations

from contextlib import suppress
from functools import reduce
from operator import rshift

import numpy as np

from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.arguments import Steady
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.laws.moments import moments
from vrtkit.experiments.sampling.layout import RANDOMISATIONS
from vrtkit.experiments.uniforms.point_sets import Sobol
from vrtkit.taxonomy.errors import CompositionError
from vrtkit.transforms.advisor.pieces import CRUDE, Piece, piece
from vrtkit.transforms.advisor.request import Request
from vrtkit.transforms.advisor.trials import power_of_two
from vrtkit.transforms.techniques import correlation, steady
from vrtkit.transforms.techniques.auxiliary import control_variates

_FEW_RUNS, _UNITS_A_CONTROL, _MOST_CONTROLS, _FEWEST_SETS = 64, 6, 4, 13
LONG = "A few long runs leave none to spare for pilots."


def points(facets: Facets, **options: int) -> Piece:
    """Sobol' points, or a hypercube where there are too many dimensions for them."""
    random = [given for name in facets.needed if (given := facets.inputs[name]).random]
    if sum(given.positions for given in random) > Sobol.most_dimensions // 2:
        return piece("LHS", correlation.latin_hypercube, **options)
    return piece("Sobol", correlation.sobol, **options) if random else CRUDE


def filling(replications: int) -> dict[str, int]:
    """A few randomisations fewer than usual, where that saves halving the size of each."""
    size = power_of_two(replications // _FEWEST_SETS or 1)
    count = replications // size
    return {"randomisations": count} if size > 16 and count < RANDOMISATIONS else {}


def is_long(facets: Facets) -> bool:
    """Whether it is a few long runs, of which none can be spared for a pilot."""
    return facets.has_series and (facets.steady.batches > 1 or facets.plan.budget < _FEW_RUNS)


def foundation(experiment: Experiment, request: Request) -> Piece:
    """Common numbers for systems that are compared, or else the user's conditional expectations.

    Those could spoil the common numbers, so it takes a pilot to have both.
    """
    if facets_of(experiment).statistics.contrasts:
        with suppress(CompositionError):
            (common := piece("CRN", correlation.common_random_numbers)).technique(experiment)
            return common
    return reduce(rshift, request.conditionals, CRUDE)


def known(request: Request) -> Piece:
    return piece("CV", control_variates, request.inside) if request.inside else CRUDE


def for_long_runs(experiment: Experiment, request: Request) -> Piece:
    """Batches if there is only one run, and the inputs' own averages as controls."""
    facets, found = facets_of(experiment), foundation(experiment, request)
    if facets.plan.budget == 1 and facets.steady.batches == 1:
        found >>= piece("warm-up", steady.warm_up) if facets.steady == Steady() else CRUDE
        found >>= piece("batch means", steady.batch_means, 32)
    now = facets_of(found.technique(experiment))
    room = now.plan.budget * now.steady.batches // _UNITS_A_CONTROL - len(request.inside)
    inputs = {n: now.inputs[n] for n in now.needed if now.leaders[n] == n}
    usable = [
        name
        for name, given in inputs.items()
        if given.random and not given.labels and name not in now.outputs.spare
        if (given.stream or given.positions > 1) and np.isfinite(moments(*given.joint)[1]).all()
    ]
    means = dict.fromkeys(usable[: max(min(room, _MOST_CONTROLS), 0)]) | request.inside
    with suppress(CompositionError):
        if means:
            (found >> (controls := piece("CV", control_variates, means))).technique(experiment)
            found >>= controls
    return found
