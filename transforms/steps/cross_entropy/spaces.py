"""What a proposal is fitted to: an input's own values, or the normal scores behind it.

Dependent inputs are fitted in their scores, which are independent whatever ties the inputs.
"""

from __future__ import annotations

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.family import STANDARD_NORMAL
from vrtkit.experiments.outcomes import Outcomes
from vrtkit.transforms.steps.inputs import law_of, numbered


def crude_law(given: Input) -> Law:
    return STANDARD_NORMAL if given.dependent else law_of(given)[0]


def proposal(given: Input, fitted: Law) -> Law:
    """The input's law, once that of its space is `fitted`."""
    return law_of(given.rescored(fitted))[0] if given.dependent else fitted


def points(given: Input, name: str, seen: Outcomes) -> Array:
    if given.dependent:
        return seen.scores[name]
    return numbered(given, seen.inputs[name])
