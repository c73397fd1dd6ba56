"""The variables and the mean that a control's name stands for."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from vrtkit.experiments.editing import names
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.normal_form import Control, Variable
from vrtkit.experiments.facets.tabulation import elements
from vrtkit.taxonomy.errors import DefinitionError


def resolve(facets: Facets, key: str | tuple[str, str], mean: Any) -> Iterator[Control]:
    """Each control that a key stands for. An output that is an array has one for each element."""
    parts = (key,) if isinstance(key, str) else key
    if mean is None:
        for found in zip(*(_of_law(facets, name) for name in parts), strict=False):
            known = found[0][1] - sum(each for _, each in found[1:])
            yield Control(tuple(variable for variable, _ in found), known)
        return
    variables = tuple(_stated(facets, name) for name in parts)
    shapes = {
        () if v.is_input or v.position is not None else facets.outputs.shapes.get(v.name, ())
        for v in variables
    }
    if len(shapes) > 1 or np.shape(mean) not in ((), shape := max(shapes)):
        raise DefinitionError(
            f"The control {key!r} has shape {' and '.join(map(str, shapes))}, and its mean has "
            f"{np.shape(mean)}."
        )
    if shape:
        for position, known in enumerate(np.broadcast_to(mean, shape).ravel().tolist()):
            yield Control(
                tuple(evolve(v, position=position) for v in variables), known, shape=shape
            )
        return
    streams = [v for v in variables if v.is_input and v.name in facets.outputs.streams]
    if streams and len(variables) > 1:
        raise DefinitionError(
            f"Each draw from {streams[0].name!r} is centred on its own mean, which that of "
            f"{' − '.join(parts)} does not give. Pass None, to take both means from F."
        )
    yield Control((evolve(streams[0], centre=mean),), 0.0) if streams else Control(variables, mean)


def _stated(facets: Facets, name: str) -> Variable:
    outputs = facets.outputs
    base, index = elements.split(outputs, name)
    pool = (*(outputs.names if index is None else outputs.shapes), *facets.inputs)
    found = outputs.only(base, pool, "output or input")
    if index is None:
        return Variable(found, is_input=found not in outputs.names)
    is_input = found in facets.inputs
    shape = facets.inputs[found].shape if is_input else outputs.shapes[found]
    return Variable(found, elements.position(found, shape, index), is_input)


def _of_law(facets: Facets, name: str) -> Iterator[tuple[Variable, float]]:
    base, index = elements.split(facets.outputs, name)
    if base in facets.outputs.names and base not in facets.inputs:
        raise DefinitionError(
            f"{base!r} is an output, so its mean is not in F. State it: {{{base!r}: mean}}."
        )
    for found in names.inputs(facets, [base]):
        given = facets.crude.inputs[found]
        at = None if index is None else elements.position(found, given.shape, index)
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
