"""What to make of cheaper models that the user has."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from attrs import frozen

from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.errors import CompositionError, DefinitionError
from vrtkit.transforms.advisor.pieces import CRUDE, Piece, Written, piece
from vrtkit.transforms.steps.inputs import is_normal, is_random
from vrtkit.transforms.steps.levels.steps import checked_costs, named
from vrtkit.transforms.techniques.correlation import principal_components
from vrtkit.transforms.techniques.levels import multifidelity, multilevel

WHY = "The pilots have gone into choosing among the cheaper models, and no others were run."


@frozen
class Cheaper:
    """The technique that uses the `models`, and a `turn` of the paths that they coarsen."""

    models: Any
    technique: Piece
    turn: Piece

    @classmethod
    def of(cls, experiment: Experiment, models: Any, costs: Any) -> Cheaper | None:
        if models is None:
            if costs is not None:
                raise DefinitionError(
                    "costs= are those of the models in cheaper=, which is absent."
                )
            return None
        found = named(models, "model")
        models = dict(found) if isinstance(models, Mapping) else list(found.values())
        options = {} if costs is None else {"costs": list(checked_costs(costs, len(found)))}
        made = piece("multifidelity", multifidelity, Written(models, "cheaper"), **options)
        made.technique(experiment)
        ladder = [*found.values(), experiment]
        paths = [name for name in experiment.inputs if _is_refined(name, ladder)]
        if paths:
            made = piece("multilevel", multilevel, Written(models, "cheaper"), **options)
        turn = CRUDE
        for name in (name for name in paths if is_normal(experiment.inputs[name])):
            with suppress(CompositionError):
                (own := piece("PCA", principal_components, name)).technique(experiment)
                turn >>= own
        return cls(models, made, turn)


def _is_refined(name: str, ladder: list[Experiment]) -> bool:
    """Whether the input has more elements from each model to the next, as a time step's has."""
    if not all(name in each.inputs and is_random(each.inputs[name]) for each in ladder):
        return False
    return all(a < b for a, b in pairwise(math.prod(each.inputs[name].shape) for each in ladder))
