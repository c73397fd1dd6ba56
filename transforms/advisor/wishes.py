"""Which further prior knowledge would be worth the most, judged from the crude pilot."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from vrtkit.experiments.declared.statistics import Mean
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.tabulation.elements import split
from vrtkit.experiments.facets.tabulation.readings import Value
from vrtkit.taxonomy.classes import EquivalentInformation
from vrtkit.transforms.advisor import learning
from vrtkit.transforms.advisor.pieces import CRUDE, Piece
from vrtkit.transforms.advisor.trials import Bench, Trial
from vrtkit.transforms.gains import factor
from vrtkit.transforms.steps import ai

_MOST_OUTPUTS, _LEAST_GAIN = 20, 1.2


def other_outputs(facets: Facets, statistic: str) -> list[str]:
    """The outputs that come free with the statistic, and might be controls."""
    terms = facets.columns.statistics.ways(statistic)[0].terms
    read = {split(facets.outputs, name)[0] for term in terms for name in term.reads}
    models = [model for model in facets.outputs.models if read & set(model.names)]
    return [
        name
        for model in models
        for name, values in zip(model.names, model.trial.outputs.values(), strict=True)
        if name not in read and values.ndim == 1 and values.dtype != object
        if np.isfinite(values).all()
    ][:_MOST_OUTPUTS]


class _Watch(EquivalentInformation):
    def __init__(self, names: list[str]) -> None:
        self._names = names

    def statistics(self, experiment: Experiment) -> object:
        statistics = experiment.statistics
        for name in self._names:
            statistics = statistics.define(f"the output {name}", Mean(name))
        return statistics


def watching(names: list[str]) -> Piece:
    """The crude experiment, whose pilot also reads these outputs."""
    return Piece(CRUDE.technique, ai.Admit(names) >> _Watch(names)) if names else CRUDE


def wishes(bench: Bench, crude: Trial, outputs: list[str], known: Collection[str]) -> list[str]:
    found = sorted(_gains(bench, crude, outputs, known), reverse=True)
    return [
        f"{what}, for a ratio near {factor(gain)}" for gain, what in found if gain > _LEAST_GAIN
    ]


def _gains(
    bench: Bench, crude: Trial, outputs: list[str], known: Collection[str]
) -> Iterator[tuple[float, str]]:
    rows = bench.rows(crude)
    if crude.all.flat or not rows.uniforms:
        return
    for name in (name for name in outputs if name not in known):
        other = crude.survey.reading(Value(crude.survey.facets.outputs.output(name)))
        if other.std() > 0:
            left = 1 - np.corrcoef(other, rows.y)[0, 1] ** 2
            yield 1 / max(left, 1e-9), f"the mean of the output {name}"
    shares: Mapping[str, float] = learning.shares(bench.facets, learning.slopes(rows, rows.y))
    for name, share in list(shares.items())[:2] if len(shares) > 1 else ():
        yield 1 / max(1 - share, 0.01), f"the conditional expectation with {name} averaged out"
