"""What is merely unfinished. Every technique passes through such states between its own steps."""

from collections import Counter
from collections.abc import Iterator

from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.rules.conflicts import tied
from vrtkit.experiments.facets.stages import LogRatio, ratio_name
from vrtkit.experiments.facets.tabulation.columns import Column
from vrtkit.experiments.laws.foreign import Foreign
from vrtkit.taxonomy.notation import listed


def doubts(facets: Facets) -> Iterator[Notice]:
    columns, outputs, crude = facets.columns, facets.outputs, facets.crude
    for model in outputs.models_behind(columns.refs):
        yield from model.trial.notices
    for name in {name: 0 for tier in facets.tiers for name in tier.groups[0] if name}:
        for model in outputs.stand_ins[name].facets.outputs.models:
            yield from model.trial.notices
    yield from _mixing_laws(facets)
    yield from _unpaired(facets)
    if outputs.redirected and not facets.statistics.given:
        yield Notice(
            f"The model gets other values of {listed(map(repr, sorted(outputs.redirected)))} than "
            "were drawn, and the statistics are not weighted for it. Unless those have the same "
            "law, the result no longer estimates θ.",
            doubt=True,
        )
    weighted = {name for scenario, name in facets.statistics.weights if scenario is None}
    weighted |= set(facets.statistics.factors)
    for column in columns.all:
        for name in columns.behind(column):
            replaced = facets.inputs[name].law != crude.inputs[name].law
            if replaced and name not in weighted and not _reads_ratio(facets, column, name):
                yield Notice(
                    f"The distribution of {name!r} was replaced and the statistics are not "
                    "weighted for it, so the result no longer estimates θ. Follow the DR step with "
                    "EA, AI and EI steps, as vr.importance_sampling does.",
                    doubt=True,
                )
        for a, b in tied(facets, column) if facets.dependence.common else ():
            yield Notice(
                f"{a!r} and {b!r} share their random numbers and feed the same output. Unless that "
                "output is a sum of a part for each, the result no longer estimates θ.",
                doubt=True,
            )


def _reads_ratio(facets: Facets, column: Column, name: str) -> bool:
    """Whether an output has taken the weighting for this input on itself."""
    stages = facets.outputs.stages_behind(ref for each in column.readings for ref in each.reads)
    return any(isinstance(stage, LogRatio) and stage.name == ratio_name(name) for stage in stages)


def _mixing_laws(facets: Facets) -> Iterator[Notice]:
    laws = [(name, facets.inputs[name].law) for name in facets.needed if facets.inputs[name].random]
    laws += [(s.input, s.target) for s in facets.outputs.stages if isinstance(s, LogRatio)]
    for name, law in laws:
        if any(isinstance(margin, Foreign) and margin.mixes for margin in law.marginals(0)):
            yield Notice(
                f"A distribution given for {name!r} mixes replications: its ppf or pdf at one "
                "value depends on the others in the array. Each must work element by element.",
                doubt=True,
            )


def _unpaired(facets: Facets) -> Iterator[Notice]:
    """One program may well have a place that another lacks. If both do, they may be the same."""
    partners = facets.outputs.partners
    counts = Counter(partners.values())
    alone = [name for name, partner in partners.items() if counts[partner] == 1]
    if facets.dependence.common and len(set(map(facets.outputs.system_of, alone))) > 1:
        yield Notice(
            "These places have no partner in another system, so their numbers are not common: "
            f"{listed(map(repr, alone), most=8)}. If two serve one purpose, tie them with "
            "vr.di.Share."
        )
