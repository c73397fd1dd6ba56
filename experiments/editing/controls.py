"""The arguments of control variates, and the controls that they mean in an experiment."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.editing import names
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.normal_form import Variable
from vrtkit.taxonomy.errors import DefinitionError

Key = str | tuple[str, str]  # a control, or two whose difference is one


def _key(key: Any) -> Key:
    if isinstance(key, tuple) and len(key) == 2:
        return require.name(key[0]), require.name(key[1])
    return require.name(key)


def label(key: Key) -> str:
    return key if isinstance(key, str) else " − ".join(key)


def means(given: Any) -> FrozenMap[Key, float | None]:
    """Each control's known mean, or None for an input whose law gives it."""
    if not isinstance(given, Mapping):
        return FrozenMap((name, None) for name in require.names(given))
    if not given:
        raise DefinitionError("There are no controls; give at least one.")
    return FrozenMap(
        (_key(key), None if mean is None else require.number(mean, f"The mean of {key!r}"))
        for key, mean in given.items()
    )


def coefficients(given: Any) -> FrozenMap[Key, float]:
    if not isinstance(given, Mapping | None):
        raise DefinitionError("coefficients must be a mapping from controls to numbers.")
    pairs = (given or {}).items()
    return FrozenMap((_key(k), require.number(b, f"The coefficient of {k!r}")) for k, b in pairs)


def resolve(
    experiment: Experiment, key: Key, mean: float | None
) -> Iterator[tuple[tuple[Variable, ...], float]]:
    """The variables and the mean of each control that a key stands for."""
    parts = (key,) if isinstance(key, str) else key
    if mean is not None:
        variables = tuple(_stated(experiment, name) for name in parts)
        streams = [v for v in variables if v.is_input and v.name in experiment.outputs._streams]
        if streams and len(variables) > 1:
            raise DefinitionError(
                f"Each draw from {streams[0].name!r} is centred on its own mean, which that of "
                f"{label(key)} does not give. Pass None, to take both means from F."
            )
        yield ((evolve(streams[0], centre=mean),), 0.0) if streams else (variables, mean)
        return
    for found in zip(*(_of_law(experiment, name) for name in parts), strict=False):
        yield tuple(variable for variable, _ in found), found[0][1] - sum(m for _, m in found[1:])


def _stated(experiment: Experiment, name: str) -> Variable:
    outputs = experiment.outputs
    base, index = names.split(experiment, name)
    if index is None:
        found = outputs._only(base, (*outputs.names, *experiment.inputs), "output or input")
        return Variable(found, is_input=found not in outputs.names)
    found = outputs._only(base, experiment.inputs, "input")
    return Variable(found, names.position(found, experiment.inputs[found], index), is_input=True)


def _of_law(experiment: Experiment, name: str) -> Iterator[tuple[Variable, float]]:
    base, index = names.split(experiment, name)
    if base in experiment.outputs.names and base not in experiment.inputs:
        raise DefinitionError(
            f"{base!r} is an output, so its mean is not in F. State it: {{{base!r}: mean}}."
        )
    for found in names.inputs(experiment, [base]):
        given = experiment._crude.inputs[found]
        at = None if index is None else names.position(found, given, index)
        positions = range(given._joint[1]) if at is None else [at]
        each = [given._law.mean(position) for position in positions]
        if not all(map(math.isfinite, each)):
            raise DefinitionError(f"{found!r} has no finite mean, so it cannot be a control.")
        mean = each[0] if len(set(each)) == 1 else math.fsum(each) / len(each)
        if found in experiment.outputs._streams:
            yield Variable(found, at, is_input=True, centre=mean), 0.0
        else:
            yield Variable(found, at, is_input=True), mean
