"""From what a step says of stand-ins and tiers to the engine's values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from vrtkit.experiments.basics import require
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.tiers import OWN, Group, Loan, StandIn, Tier
from vrtkit.experiments.sampling.tiers.borrowing import coupled_to
from vrtkit.taxonomy.errors import DefinitionError, unknown_name


def stand_in(name: str, source: Any) -> StandIn:
    if callable(source):
        return StandIn(source, lambda: _crude(name, source()))
    facets = _crude(name, source)
    return StandIn(facets, lambda: facets)


def _crude(name: str, experiment: Any) -> Facets:
    facets = getattr(experiment, "_facets", None)
    if not isinstance(facets, Facets) or not hasattr(experiment, "steps"):
        hint = " Pass its .experiment." * hasattr(experiment, "experiment")
        raise DefinitionError(
            f"{name!r} must be an Experiment, not {type(experiment).__name__}.{hint}"
        )
    if experiment.steps or not facets.reruns:
        raise DefinitionError(
            f"{name!r} has been transformed, or is a table of replications. Give the crude "
            "experiment: techniques that are applied to the finest reach every level."
        )
    for trace in (each for each, given in facets.inputs.items() if given.recorded):
        raise DefinitionError(
            f"{name!r} reads the trace {trace!r}, whose rows are counted. Resample it with "
            "vr.Empirical."
        )
    return facets


def known(facets: Facets, name: Any) -> str:
    if require.name(name) != OWN and name not in facets.outputs.stand_ins:
        raise unknown_name("stand-in", name, facets.outputs.stand_ins)
    return str(name)


def loan(
    facets: Facets, name: str, coupling: Mapping[str, Callable[..., Any]] | None, through: str
) -> Loan:
    stand_ins, found = facets.outputs.stand_ins, require.coupling(coupling)
    source = through
    while source and source != name and source in facets.dependence.loans:
        source = facets.dependence.loans[source].through
    if source == name:
        raise DefinitionError(f"{name!r} would borrow its inputs from itself.")
    for input, function in found.items():
        own, finer = stand_ins[name].facets, stand_ins[through].facets if through else facets
        if input not in own.inputs:
            raise unknown_name(f"input of {name!r}", input, own.inputs)
        reads = coupled_to(function, input, finer.inputs)
        for each in (each for each in reads if each not in finer.inputs):
            raise unknown_name("input", each, finer.inputs)
        ends = own.inputs[input], *(finer.inputs[each] for each in reads)
        if any(given.stream for given in ends) or own.inputs[input].labels:
            raise DefinitionError(
                f"The coupling of {input!r} must take arrays and give numbers. Streams and labels "
                "are shared by name."
            )
    return Loan(found, through)


def tiers(facets: Facets, groups: Iterable[Any], shares: Any, costs: Any) -> tuple[Tier, ...]:
    def group(names: Any) -> Group:
        return tuple(known(facets, name) for name in require.names(names))

    found = [
        {group(k): v for k, v in each.items()} if isinstance(each, Mapping) else {group(each): 1}
        for each in groups
    ]
    shares, costs = require.proportions(shares, "shares"), require.numbers(costs, "costs")
    if not len(found) == len(shares) == len(costs) or min(costs) <= 0:
        raise DefinitionError(f"Each of the {len(found)} tiers takes a share and a positive cost.")
    if any(len(set(map(len, lots))) > 1 for lots in found):
        raise DefinitionError("The groups that a tier draws by lot must be of one size.")
    return tuple(
        Tier(tuple(lots), require.proportions(lots.values(), "chances"), share, cost)
        for lots, share, cost in zip(found, shares, costs, strict=True)
    )
