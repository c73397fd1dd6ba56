"""The variables and the mean that a control's name stands for."""

from __future__ import annotations

import math
from collections.abc import Iterator

from attrs import evolve

from vrtkit.experiments.editing import names
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.normal_form import Variable
from vrtkit.taxonomy.errors import DefinitionError


def resolve(
    facets: Facets, key: str | tuple[str, str], mean: float | None
) -> Iterator[tuple[tuple[Variable, ...], float]]:
    """The variables and the mean of each control that a key stands for."""
    parts = (key,) if isinstance(key, str) else key
    if mean is not None:
        variables = tuple(_stated(facets, name) for name in parts)
        streams = [v for v in variables if v.is_input and v.name in facets.outputs.streams]
        if streams and len(variables) > 1:
            raise DefinitionError(
                f"Each draw from {streams[0].name!r} is centred on its own mean, which that of "
                f"{' − '.join(parts)} does not give. Pass None, to take both means from F."
            )
        yield ((evolve(streams[0], centre=mean),), 0.0) if streams else (variables, mean)
        return
    for found in zip(*(_of_law(facets, name) for name in parts), strict=False):
        yield tuple(variable for variable, _ in found), found[0][1] - sum(m for _, m in found[1:])


def _stated(facets: Facets, name: str) -> Variable:
    outputs = facets.outputs
    base, index = names.split(facets, name)
    if index is None:
        found = outputs.only(base, (*outputs.names, *facets.inputs), "output or input")
        return Variable(found, is_input=found not in outputs.names)
    found = outputs.only(base, facets.inputs, "input")
    return Variable(found, names.position(found, facets.inputs[found], index), is_input=True)


def _of_law(facets: Facets, name: str) -> Iterator[tuple[Variable, float]]:
    base, index = names.split(facets, name)
    if base in facets.outputs.names and base not in facets.inputs:
        raise DefinitionError(
            f"{base!r} is an output, so its mean is not in F. State it: {{{base!r}: mean}}."
        )
    for found in names.inputs(facets, [base]):
        given = facets.crude.inputs[found]
        at = None if index is None else names.position(found, given, index)
        if given.law.parents:
            yield Variable(found, at, is_input=True, residual=True), 0.0
            continue
        positions = range(given.joint[1]) if at is None else [at]
        each = [given.law.mean(position) for position in positions]
        if not all(map(math.isfinite, each)):
            raise DefinitionError(f"{found!r} has no finite mean, so it cannot be a control.")
        mean = each[0] if len(set(each)) == 1 else math.fsum(each) / len(each)
        if found in facets.outputs.streams:
            yield Variable(found, at, is_input=True, centre=mean), 0.0
        else:
            yield Variable(found, at, is_input=True), mean
