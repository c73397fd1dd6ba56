"""From the names that a technique was given to an experiment's inputs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.marginals import Input
from vrtkit.taxonomy.errors import DefinitionError

_ELEMENT = re.compile(r"(.+)\[(-?\d+(?:, ?-?\d+)*)\]", re.DOTALL)


def inputs(experiment: Experiment, names: Iterable[str] | None) -> tuple[str, ...]:
    """The named inputs, in every system that has them; by default, all that are random."""
    if names is not None:
        match, pool = experiment.outputs._matches, experiment.inputs
        return tuple(dict.fromkeys(each for name in names for each in match(name, pool, "input")))
    found = tuple(name for name, given in experiment.inputs.items() if given._random)
    if not found:
        raise DefinitionError("Every input is a recorded trace, so none has random numbers.")
    return found


def split(experiment: Experiment, name: str) -> tuple[str, tuple[int, ...] | None]:
    """Part "z[3]" into "z" and (3,), unless something is really called that."""
    found = _ELEMENT.fullmatch(name)
    if found is None or name in experiment.inputs or name in experiment.outputs.names:
        return name, None
    return found[1], tuple(map(int, found[2].split(",")))


def position(name: str, given: Input, index: tuple[int, ...]) -> int:
    """The flat position of an element. Negative indices count from the end."""
    if len(index) != len(given.shape) or any(
        not -size <= i < size for i, size in zip(index, given.shape, strict=True)
    ):
        raise DefinitionError(f"{name!r} has shape {given.shape}, so no element {list(index)}.")
    return int(np.ravel_multi_index(index, given.shape, mode="wrap"))


def places(experiment: Experiment, name: str) -> tuple[tuple[str, int], ...]:
    """One element of an input, in every system that has it. An array stands for its first."""
    base, index = split(experiment, name)
    return tuple(
        (each, 0 if index is None else position(each, experiment.inputs[each], index))
        for each in inputs(experiment, [base])
    )


def by_name(given: Any) -> FrozenMap[str, Any]:
    """A mapping from input names to distributions."""
    if not isinstance(given, Mapping) or not given:
        raise DefinitionError(
            'Give a mapping from input names to distributions, such as {"x": stats.norm(3)}.'
        )
    return FrozenMap({require.name(name): value for name, value in given.items()})


def replaced(experiment: Experiment, distributions: Mapping[str, Any]) -> dict[str, Input]:
    """The named crude inputs under these distributions."""
    found = {}
    for name, distribution in distributions.items():
        for each in inputs(experiment, [name]):
            found[each] = experiment._crude.inputs[each]._replaced(each, distribution)
    return found


def listed(names: Iterable[str] | None) -> str:
    return "every input" if names is None else ", ".join(names)
