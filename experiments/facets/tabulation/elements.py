"""Statistics of array outputs, as one statistic for each element, named as in "y[3]"."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.named import element_names, split_element
from vrtkit.experiments.facets.normal_form import Control, NormalForm
from vrtkit.experiments.facets.stages import Stages
from vrtkit.experiments.facets.terms import Composed, Estimand
from vrtkit.experiments.laws.adapt import Shape
from vrtkit.taxonomy.errors import DefinitionError, ModelError


def split(outputs: Stages, name: str) -> tuple[str, tuple[int, ...] | None]:
    """An element's array and index, unless something really has that name."""
    base, index = split_element(name)
    return (
        (base, index) if index and name not in (*outputs.inputs, *outputs.names) else (name, None)
    )


def position(name: str, shape: Shape, index: tuple[int, ...]) -> int:
    """The flat position of an element. Negative indices count from the end."""
    if len(index) != len(shape) or any(not -n <= i < n for i, n in zip(index, shape, strict=True)):
        raise DefinitionError(f"{name!r} has shape {shape}, so no element {list(index)}.")
    flat = 0
    for i, size in zip(index, shape, strict=True):
        flat = flat * size + i % size
    return flat


class Elements:
    """`shapes` has the statistics that are arrays, and `flat` has their elements in their place."""

    def __init__(self, form: NormalForm, outputs: Stages) -> None:
        self._form, self._outputs = form, outputs
        self.shapes = {name: shape for name in form.names if (shape := self._shape(name))}
        self._own = {name: list(self._expanded(name)) for name in self.shapes}
        self.flat = self._joined() if self.shapes else form

    def names(self, statistic: str) -> list[str]:
        """A statistic's elements, or itself."""
        return element_names(statistic, self.shapes.get(statistic, ()))

    def _shape(self, name: str) -> Shape:
        reads = {read for way in self._form.ways(name) for term in way.terms for read in term.reads}
        shapes = {read: shape for read in reads if (shape := self._outputs.shapes.get(read))}
        try:
            shape = np.broadcast_shapes(*shapes.values()) if shapes else ()
        except ValueError:
            raise DefinitionError(
                f"{name!r} is taken element by element, and its outputs' shapes differ: {shapes}."
            ) from None
        if 0 in shape:
            raise ModelError(
                f"{name!r} reads an output with no elements in a replication: {shapes}."
            )
        if shape and any(_combines(way, shapes, shape) for way in self._form.ways(name)):
            raise DefinitionError(
                f"The function of {name!r} combines elements, and it is given one at a time. Have "
                "the model return those elements as outputs of their own."
            )
        return shape

    def _expanded(self, name: str) -> Iterator[NormalForm]:
        """For each element, the form that has it alone, and the controls that are for it."""
        form, shape = self._form, self.shapes[name]
        sides = form.contrasts.get(name, ())
        general, own = [], dict[int, list[Control]]()
        for control in form.controls:
            if control.shape == shape:
                own.setdefault(control.variables[0].position or 0, []).append(control)
            else:
                general.append(control)
        terms = {term for way in form.ways(name) for term in way.terms}
        given = {term: each for term, each in form.conditionals.items() if term in terms}
        for flat, (index, new) in enumerate(zip(np.ndindex(shape), self.names(name), strict=True)):
            at, suffix = partial(self._read_at, index), new.removeprefix(name)

            def moved(way: Estimand, at: partial[str] = at) -> Estimand:
                return way.renamed(at)

            yield evolve(
                form,
                estimands=FrozenMap({new: moved(form.estimands[name])}),
                sides=FrozenMap((side + suffix, moved(form.sides[side])) for side in sides),
                contrasts=FrozenMap({new: (sides[0] + suffix, sides[1] + suffix)} if sides else {}),
                indirect=FrozenMap(
                    (key + suffix, tuple(map(moved, form.indirect[key])))
                    for key in (name, *sides)
                    if key in form.indirect
                ),
                conditionals=FrozenMap(
                    (term.renamed(at), each.of(self._outputs.shapes.get(term.reads[0], ()), index))
                    for term, each in given.items()
                ),
                over_units=FrozenMap(
                    {new: form.over_units[name]} if name in form.over_units else {}
                ),
                known=form.known
                and evolve(
                    form.known,
                    totals=FrozenMap(
                        {
                            new: float(
                                np.broadcast_to(form.known.totals.get(name, 0.0), shape)[index]
                            )
                        }
                    ),
                ),
                stated=(*general, *own.get(flat, ())),
            )

    def _read_at(self, index: tuple[int, ...], read: str) -> str:
        shape = self._outputs.shapes.get(read, ())
        own = [i % size for i, size in zip(index[len(index) - len(shape) :], shape, strict=True)]
        return f"{read}{own}" if shape else read

    def _joined(self) -> NormalForm:
        form, parts = self._form, [part for own in self._own.values() for part in own]
        estimands = [
            pair
            for name, estimand in form.estimands.items()
            for pair in (
                [p for own in self._own[name] for p in own.estimands.items()]
                if name in self._own
                else [(name, estimand)]
            )
        ]
        if len(dict(estimands)) < len(estimands):
            raise DefinitionError("A statistic has the name of another one's element. Rename it.")
        joined = {
            key: getattr(form, key)
            | {k: v for part in parts for k, v in getattr(part, key).items()}
            for key in ("sides", "contrasts", "indirect", "conditionals", "over_units")
        }
        return evolve(form, estimands=FrozenMap(estimands), **joined)

    def parts(self) -> list[NormalForm]:
        """Forms that can be estimated apart: the plain statistics together, then each element."""
        plain = FrozenMap(item for item in self._form.estimands.items() if item[0] not in self._own)
        first = [evolve(self._form, estimands=plain)] if plain else []
        return first + [part for own in self._own.values() for part in own]


def _combines(way: Estimand, shapes: Mapping[str, Shape], shape: Shape) -> bool:
    """Whether a user's function of means, given whole arrays, does more than go through them."""
    if not isinstance(way.form, Composed) or max(way.form.sizes) > 1:
        return False
    function, random = way.form.outer.function, np.random.default_rng(0)
    means = [0.5 + random.random(shapes.get(term.reads[0], ())) / 4 for term in way.terms]
    with suppress(Exception), np.errstate(all="ignore"):
        whole = function(*means)
        if np.shape(whole) != shape:
            return True
        last = function(*(np.ravel(each)[-1] for each in means))
        return not np.isclose(np.ravel(whole)[-1], last, equal_nan=True)
    return False
