"""What lines and surrogates were fitted to be, as plain data, and the outputs made from that."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.editing.outputs import Outputs
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.steps.inputs import law_of
from vrtkit.transforms.steps.probing.landscape import Landscape, scored
from vrtkit.transforms.steps.probing.lines import Integral, Profile, Reading
from vrtkit.transforms.steps.probing.profiles import Lines
from vrtkit.transforms.steps.probing.surrogates import Polynomial

T = TypeVar("T")
Direction = FrozenMap[str, tuple[float, ...]]
Line = tuple[Direction, Profile]


def line_name(term: Term) -> str:
    return f"{term!r} along a line"


def surrogate_name(term: Term) -> str:
    return f"surrogate of {term!r}"


def direction(given: Any) -> Direction:
    if not isinstance(given, Mapping) or not given:
        raise DefinitionError('A direction maps inputs to numbers, as in {"z": [1, 0.5, 0]}.')
    found = FrozenMap(
        (require.name(name), require.numbers(np.ravel(own).tolist(), "the direction"))
        for name, own in given.items()
    )
    if not any(map(any, found.values())):
        raise DefinitionError("A direction must not be all 0.")
    return found


def _each(given: Any, make: Callable[..., T]) -> FrozenMap[str, T] | None:
    try:
        pairs = None if given is None else [(require.name(k), make(**v)) for k, v in given.items()]
    except (AttributeError, TypeError):
        raise DefinitionError("fitted= takes what the advisor's code has in that place.") from None
    return None if pairs is None else FrozenMap(pairs)


def lines(given: Any) -> FrozenMap[str, Line] | None:
    return _each(given, lambda along, **profile: (direction(along), Profile(**profile)))


def polynomials(given: Any) -> FrozenMap[str, Polynomial] | None:
    return _each(given, Polynomial)


def as_data(fitted: Profile | Polynomial) -> dict[str, Any]:
    """The arguments that make it, without those that have their defaults."""
    fields = attrs.fields(type(fitted))
    found = {f.name: x for f in fields if (x := getattr(fitted, f.name)) != f.default}
    return {name: dict(x) if isinstance(x, Mapping) else x for name, x in found.items()}


def is_mean(term: Term) -> bool:
    """Whether it is the mean of an output or of an event, which is what lines serve."""
    return term.kind in ("mean", "event") and bool(term.output or term.event)


def free(experiment: Experiment, term: Term, names: tuple[str, ...] | None) -> list[str]:
    """The inputs behind a term that have scores, among any that were named."""
    named = experiment.find(names)
    return [name for name in scored(experiment, term) if name in named]


def movable(experiment: Experiment, term: Term, names: tuple[str, ...] | None) -> list[str]:
    """Unless they are named, or are all that there is: no counts, and none with a proposal."""
    found, weighted = free(experiment, term, names), experiment.outputs.ratios()
    plain = [name for name in found if name not in weighted]
    smooth = [name for name in plain if not law_of(experiment.inputs[name])[0].integer]
    return found if names else smooth or plain or found


def unit(experiment: Experiment, given: Direction, names: list[str]) -> Array:
    """The direction over these inputs' elements in turn. One number may stand for an input's."""
    full, parts = {n: own for key, own in given.items() for n in experiment.find(key)}, []
    for name in names:
        own, size = full.get(name, (0.0,)), math.prod(experiment.inputs[name].shape)
        if len(own) not in (1, size):
            raise DefinitionError(f"{name!r} has {size} elements, but its direction {len(own)}.")
        parts.append(np.broadcast_to(own, size))
    vector = np.concatenate(parts)
    if not vector.any():
        raise DefinitionError(f"The direction is 0 for all of {', '.join(names)}.")
    return vector / np.linalg.norm(vector / np.abs(vector).max()) / np.abs(vector).max()


def fit_line(landscape: Landscape, vector: Array, rows: int) -> tuple[Line, str]:
    """How to integrate along the unit vector, and any reason to doubt the outcome."""
    pilots = Lines(landscape, vector, rows)
    profile, parts = pilots.profile(), landscape.spans.items()
    along = {name: np.round(vector[at], 6) for name, at in parts if name in landscape.free}
    return (direction({n: x for n, x in along.items() if x.any()}), profile), pilots.doubt


def with_line(experiment: Experiment, outputs: Outputs, term: Term, line: Line) -> Outputs:
    moved = free(experiment, term, tuple(line[0]))
    if not moved:
        raise DefinitionError(f"No input of the direction has scores that {term!r} depends on.")
    integral = Integral(Reading.of(term), line[1], unit(experiment, line[0], moved))
    reads, runs = integral.reading.names, line[1].runs
    return outputs.rerun(line_name(term), integral, reads=reads, moves=moved, runs=runs)


def without_line(outputs: Outputs, term: Term, moved: list[str]) -> Outputs:
    """The term as it is, until a line has been fitted."""
    integral = Integral(Reading.of(term), None, np.zeros(0))
    reads = integral.reading.names
    return outputs.rerun(line_name(term), integral, reads=reads, moves=moved, runs=0)


def with_surrogate(outputs: Outputs, term: Term, polynomial: Polynomial) -> Outputs:
    return outputs.of_uniforms(surrogate_name(term), polynomial, polynomial.places)
