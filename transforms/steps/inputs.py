"""What several steps work out of the inputs that they are given."""

from __future__ import annotations

import math
from collections.abc import Iterable

from vrtkit.experiments.basics.frozen import Array, boxed
from vrtkit.experiments.editing.inputs import Input, Stream, marginal_of
from vrtkit.experiments.laws import empirical
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.family import STANDARD_NORMAL, Family

_LONG, _MOST_TURNED = 17, 1024


def law_of(given: Input) -> tuple[Law, int]:
    """The input's distribution as a law to compute with, and the positions that it covers."""
    return marginal_of(given).joint


def is_random(given: Input) -> bool:
    return marginal_of(given).random


def in_words(names: Iterable[str] | None) -> str:
    return "every input" if names is None else ", ".join(names)


def numbered(given: Input, values: Array) -> Array:
    """An input's values as its law knows them: a label by its number."""
    labels = marginal_of(given).labels
    if labels and isinstance(given, Stream):
        return boxed(empirical.numbered(labels, row) for row in values)
    return empirical.numbered(labels, values) if labels else values


def is_normal(given: Input) -> bool:
    margin, *others = marginal_of(given).law.marginals(0) or (STANDARD_NORMAL,)
    return not others and isinstance(margin, Family) and margin.name == "norm"


def is_turnable(given: Input) -> bool:
    """A net removes a sum of one function of each element, and a rotation spoils such a sum.

    So it pays for normal inputs, where a linear sum stays one, and for long arrays.
    """
    own = marginal_of(given)
    margin, *others = own.law.marginals(0) or (STANDARD_NORMAL,)
    plain = own.random and not (others or margin.discrete)
    return plain and (2 if is_normal(given) else _LONG) <= own.positions <= _MOST_TURNED


def is_unbounded(given: Input) -> bool:
    """Whether it is continuous, with a first element that can be of any size."""
    margins = marginal_of(given).law.marginals(0) if is_continuous(given) else ()
    return any(math.inf in map(abs, law.support) for law in margins)


def is_continuous(given: Input) -> bool:
    """As far as its first element shows. A conditional one is taken not to be."""
    own = marginal_of(given).law
    return not (own.parents or any(law.discrete for law in own.marginals(0)))
