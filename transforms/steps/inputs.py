"""What several steps work out of the inputs that they are given."""

from __future__ import annotations

import math
from collections.abc import Iterable

from vrtkit.experiments.editing.inputs import Input, Stream
from vrtkit.experiments.laws.adapt import adapt
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.recorded import Trace


def law_of(given: Input) -> tuple[Law, int]:
    """The input's distribution as a law to compute with, and the positions that it covers."""
    shape = () if isinstance(given, Stream) else given.shape
    return adapt(given.distribution, shape), math.prod(shape)


def is_random(given: Input) -> bool:
    return not isinstance(given.distribution, Trace)


def in_words(names: Iterable[str] | None) -> str:
    return "every input" if names is None else ", ".join(names)
