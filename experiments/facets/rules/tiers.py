"""When the tiers' means add up to θ."""

from __future__ import annotations

from vrtkit.experiments.facets import counterparts
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.tiers import OWN, Coefficients, spoken, totals
from vrtkit.taxonomy.errors import DefinitionError


def check(facets: Facets) -> None:
    for name in (name for name, each in facets.outputs.stand_ins.items() if not each.lazy):
        check_stand_in(facets, name)
    combined, tiers = facets.statistics.combined, facets.plan.tiers
    if combined is None:
        return
    if not tiers:
        raise DefinitionError("The plan has no tiers. Put an SA step that makes them first.")
    if facets.trees:
        raise DefinitionError(
            "A tree's clones are chosen by the outputs of the model itself, which most tiers do "
            "not run. Use a proposal in the place of splitting."
        )
    for name in (name for name, given in facets.inputs.items() if given.recorded):
        raise DefinitionError(
            f"{name!r} is a trace, whose rows are counted, and the cheap tiers need many more "
            "rows than the plan has. Resample it with vr.Empirical."
        )
    for coefficients in set(combined.values()) or [tuple(tier.telescoping for tier in tiers)]:
        _check_totals(facets, coefficients)


def check_stand_in(facets: Facets, name: str) -> None:
    """It must have the outputs that were asked about. It may lack one that is only a control."""
    own, found = facets.crude.outputs, counterparts.outputs(facets.outputs, name)
    for ref in own.upstream(facets.crude.columns.refs):
        if ref.stage is not None and ref.name and ref.name not in found:
            others = list(facets.outputs.stand_ins[name].facets.outputs.names)
            raise DefinitionError(
                f"{name!r} has no output {ref.name!r} of the same shape as the model's. Outputs "
                f"are matched by name, and it has {others}."
            )


def _check_totals(facets: Facets, coefficients: Coefficients) -> None:
    tiers = facets.plan.tiers
    if list(map(len, coefficients)) != [len(tier.models) for tier in tiers]:
        raise DefinitionError("There must be one coefficient for each model in each tier.")
    # A tier that is drawn by lot leads to a limit, for which its last group's first model stands.
    lots = [tier for tier in tiers if len(tier.groups) > 1]
    aim = lots[0].groups[-1][0] if lots else OWN
    size = max(abs(each) for own in coefficients for each in own)
    for name, total in ({aim: 0.0} | totals(tiers, coefficients)).items():
        if abs(total - (name == aim)) > 1e-12 * max(size, 1):
            raise DefinitionError(
                f"The coefficients of {spoken(name)} add up to {total:g} over the tiers, and not "
                f"to {int(name == aim)}, so the estimate would be biased."
            )
