"""What several steps work out of the inputs that they are given."""

from __future__ import annotations

from collections.abc import Iterable

from vrtkit.experiments.basics.frozen import Array, boxed
from vrtkit.experiments.editing.inputs import Input, Stream, marginal_of
from vrtkit.experiments.laws import empirical
from vrtkit.experiments.laws.base import Law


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
