"""The DI step that a DR step implies, when its new joint law has other correlations."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.dependent.rescored import base_of
from vrtkit.experiments.editing.dependence import Dependence
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.editing.view import View
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.composite.joint import Correlated, Mixed
from vrtkit.experiments.laws.composite.vectors import MultivariateT, Vector
from vrtkit.experiments.laws.empirical import Rows
from vrtkit.taxonomy.classes import DependenceInduction
from vrtkit.taxonomy.composition import Step
from vrtkit.taxonomy.notation import number

_ROUNDING = 1e-9  # as comes from scaling a covariance matrix


class Correlate(DependenceInduction):
    """Record the correlations that these inputs now have. Only an experiment makes this step."""

    def __init__(self, inputs: Iterable[str]) -> None:
        self.inputs = tuple(inputs)

    def dependence(self, experiment: View) -> Dependence:
        facets = facets_of(experiment)
        said = {
            x: f"{_describe(facets.inputs[x])} (crude: {_describe(facets.crude.inputs[x])})"
            for x in self.inputs
        }
        ties = evolve(facets.dependence, correlations=facets.dependence.correlations | said)
        return Dependence(facets.replace(dependence=ties))

    def describe(self) -> str:
        return f"new correlations within {', '.join(self.inputs)}"


def stated(steps: Iterable[Step]) -> list[Step]:
    """The steps, without those that others implied."""
    return [step for step in steps if not isinstance(step.transformation, Correlate)]


def recorrelated(before: Facets, after: Facets) -> list[str]:
    return [name for name, old in before.inputs.items() if not _alike(old, after.inputs[name])]


def _alike(old: Marginal, new: Marginal) -> bool:
    def same(a: Law | None, b: Law | None) -> bool:
        if isinstance(a, Rows | Vector) or isinstance(b, Rows | Vector):
            return _pattern(a) == _pattern(b)
        return a is b or np.allclose(_matrix(a, old), _matrix(b, old), 0, _ROUNDING)

    if set(old.law.parents) != set(new.law.parents):
        return False
    if old.law is new.law or old.joint[1] == 1:
        return True
    olds, news = _ties(old.law), _ties(new.law)
    pairs = (olds, news), (news, olds)
    return all(any(same(a, b) for b in others) for own, others in pairs for a in own)


def _ties(law: Law) -> list[Law | None]:
    """What ties the elements together in each component of a law: None if nothing does."""
    if isinstance(law, Mixed):
        return [tie for part in law.components for tie in _ties(part)]
    return [base_of(law) if isinstance(base_of(law), Correlated | Rows | Vector) else None]


def _pattern(tie: Law | None) -> object:
    """What fixes the dependence of a joint law that is not normal."""
    if isinstance(tie, MultivariateT):
        scales = np.sqrt(np.maximum(np.diag(tie.shape), 1e-300))
        return tie.df, np.round(tie.shape / np.outer(scales, scales), 9).tolist()
    return tie


def _matrix(tie: Law | None, given: Marginal) -> Array:
    return tie.correlation if isinstance(tie, Correlated) else np.eye(given.positions)


def _describe(given: Marginal) -> str:
    ties = _ties(given.law)
    if given.law.parents:
        return f"a law given {', '.join(given.law.parents)}"
    if given.joint[1] == 1:
        return "a law given nothing"
    if any(isinstance(tie, Vector) for tie in ties):
        return f"the dependence of {given.law.describe()}"
    if not any(ties):
        return "independent elements"
    if any(isinstance(tie, Rows) for tie in ties):
        return "the dependence of a table's rows"
    pairs = np.triu_indices(given.positions, 1)
    values = np.concatenate([_matrix(tie, given)[pairs] for tie in ties])
    low, high = (str(number(round(end, 3) + 0.0)) for end in (values.min(), values.max()))
    return f"correlation {low}" if low == high else f"correlations from {low} to {high}"
