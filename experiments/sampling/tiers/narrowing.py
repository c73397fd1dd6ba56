"""Drawing no more of an input than a tier's models take.

A stand-in's inputs are functions of the experiment's. To draw those in full would cost a coarse
level as much as the finest. So where the smaller input has a law that can be drawn directly, and
nothing else needs the whole, the tier draws that in its place.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.facets.model import Model
from vrtkit.experiments.facets.rotations import Rotation
from vrtkit.experiments.facets.stages import LogRatio
from vrtkit.experiments.facets.tabulation.readings import Uniform, Value
from vrtkit.experiments.facets.tiers import OWN, Group
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.joint import independent
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.numerics.matrices import orthonormal
from vrtkit.experiments.sampling.tiers import increments
from vrtkit.experiments.sampling.tiers.increments import Shape
from vrtkit.experiments.uniforms.maps import Turn, reflect

_STEERED = 32  # the columns of a rotation that are kept: a point set gains little past them


def narrowed(facets: Facets, group: Group) -> Facets:
    """The facets for a tier that runs these models."""
    loans = [facets.dependence.loans.get(name) for name in group]
    if OWN in group or any(loan is None or loan.coupling for loan in loans):
        return facets
    inputs, rotations = dict(facets.inputs), dict(facets.outputs.rotations)
    stages: list[Any] = list(facets.outputs.stages)
    others = [facets.outputs.stand_ins[name].facets.inputs for name in group]
    for name, given in facets.inputs.items():
        taken = [own[name] for own in others if name in own and own[name].random]
        shape = increments.widest(*(each.shape for each in taken)) if taken else given.shape
        smaller = math.prod(shape) < given.positions and increments.fits(shape, given.shape)
        if not (smaller and _is_free(facets, name, math.prod(shape))):
            continue
        sums = {increments.normal(each.law) is not None for each in taken}
        if len(sums) > 1:
            continue
        summing = sums.pop() and increments.normal(facets.crude.inputs[name].law) is not None
        smaller_law = partial(_law, facets.crude.inputs[name], shape, summing)
        ratios = {
            index: smaller_law(stage.target)
            for index, stage in enumerate(stages)
            if isinstance(stage, LogRatio) and stage.input == name
        }
        if (law := smaller_law(given.law)) is None or None in ratios.values():
            continue
        inputs[name] = evolve(given, law=law, shape=shape)
        for index, target in ratios.items():
            stages[index] = evolve(stages[index], target=target)
        if name in rotations:
            rotations[name] = _turned(rotations[name], given.shape, shape, summing)
    outputs = evolve(facets.outputs, stages=tuple(stages), rotations=FrozenMap(rotations))
    return facets.replace(inputs=FrozenMap(inputs), outputs=outputs)


def expected(x: Array, crude: Marginal, shape: Shape, position: int | None) -> Array:
    """The mean of one element of an input, or of them all, given its narrowed values."""
    whole = np.full((crude.positions, 1), 1 / crude.positions * (position is None))
    whole[position or 0] += position is not None
    narrow = increments.summed if increments.normal(crude.law) else increments.leading
    mean = crude.law.mean(0) if math.isfinite(crude.law.mean(0)) else 0.0
    return mean + narrow(whole, crude.shape, shape).ravel() @ (x - mean)


def _law(given: Marginal, shape: Shape, summing: bool, law: Law) -> Law | None:
    """What a law of a crude input becomes. Sums keep its ratio only if it merely shifts them."""
    crude = given.law
    if not summing or law == crude:
        return law if isinstance(law, Univariate) else None
    moved = increments.normal(law)
    if moved is None or not isinstance(crude, Family) or (moved[1] != crude.scale).any():
        return None
    shifts = np.broadcast_to(moved[0] - crude.loc, (given.positions, 1))
    means = crude.loc + increments.summed(shifts.copy(), given.shape, shape).ravel()
    return independent([evolve(crude, loc=mean) for mean in means.tolist()])


def _turned(rotation: Rotation, old: Shape, new: Shape, summing: bool) -> Rotation:
    """One whose first uniforms steer what is left of the same directions."""
    columns = np.array(rotation.matrix[:, : min(math.prod(new), _STEERED)])
    narrow = increments.summed if summing else increments.leading
    return Rotation(rotation.label, orthonormal(narrow(columns, old, new)))


def _is_free(facets: Facets, name: str, size: int) -> bool:
    """Whether the models alone need its values, and no step needs uniforms past so many."""
    outputs, ties, links = facets.outputs, facets.dependence, facets.links
    if facets.inputs[name].stream or not isinstance(facets.crude.inputs[name].law, Univariate):
        return False
    linked = any(name in sources for sources in links.sources.values()) or name in links.scored
    partners = [p for each in ties.couplings if name in each.inputs for p in each.partners]
    mapped = any(p.takes or not (p.map is reflect or isinstance(p.map, Turn)) for p in partners)
    if linked or mapped or any(name in group for group in ties.common):
        return False
    axes = [(axis, at) for axis in facets.plan.axes for own, at in axis.places if own == name]
    if any(axis.skipped or at >= size for axis, at in axes):
        return False
    for stage in outputs.stages_behind(facets.columns.refs):
        if not isinstance(stage, Model | LogRatio) and Ref(name) in stage.reads:
            return False
    if any(own == name for numbers in outputs.numbers for own, _ in numbers.places):
        return False
    return _keeps_means(facets, name, size)


def _keeps_means(facets: Facets, name: str, size: int) -> bool:
    """Whether each column that reads it directly keeps its mean at the smaller size."""
    columns = facets.columns
    controls = {c for parts in columns.controls for c in parts} - set(columns.terms.values())
    controls = controls if facets.steady.batches == 1 else set()
    for column in columns.all:
        for reading in (each for each in column.readings if Ref(name) in each.reads):
            beyond = isinstance(reading, Uniform) and reading.place[1] >= size
            linear = isinstance(reading, Value) and column in controls
            if beyond or not (isinstance(reading, Uniform) or linear):
                return False
    return True
