"""Inputs that a copula joins."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.dependent import archimedean, copulas
from vrtkit.experiments.dependent.elliptical import Copula, Normal, Student
from vrtkit.experiments.dependent.own import Own
from vrtkit.experiments.laws.adapt import Shape
from vrtkit.taxonomy.errors import DefinitionError

MOST_JOINED = 4096


@frozen
class Joint:
    """The `copula` ties these inputs' positions, one input after another.

    With several `copies`, it ties the inputs element by element instead. `said` describes it.
    """

    names: tuple[str, ...]
    copula: Copula
    copies: int
    said: str = field(eq=False)

    @classmethod
    def of(cls, shapes: Mapping[str, Shape], given: Any) -> Joint:
        names, elements = tuple(shapes), sum(map(math.prod, shapes.values()))
        elliptical = isinstance(given, copulas.Gaussian | copulas.StudentT)
        stated = copulas.correlations_of(given) if elliptical else None
        size = len(names) if len(names) > 1 and len(set(shapes.values())) == 1 else elements
        if stated and stated.size and not stated.labels:
            if stated.size not in (size, elements):
                raise DefinitionError(
                    f"The matrix has {stated.size} rows, for {size} inputs or elements."
                )
            size = stated.size
        elif len(set(shapes.values())) > 1:
            raise DefinitionError(
                f"Inputs are joined element by element, and these differ in shape: {dict(shapes)}. "
                f"To join all {elements} elements, give a matrix with a row for each."
            )
        if not 2 <= size <= MOST_JOINED:
            raise DefinitionError(
                f"A copula joins 2 to {MOST_JOINED:,} inputs or elements, not {size:,}."
            )
        if stated is None:
            copula = _copula(given, size)
            said = type(given).__name__ if isinstance(copula, Own) else repr(given)
            return cls(names, copula, elements // size, said)
        labels = names if size == len(names) else [f"{names[0]}[{i}]" for i in range(size)]
        matrix = stated.among(stated.size or size, labels)
        copula = (
            Student(matrix, given.df) if isinstance(given, copulas.StudentT) else Normal(matrix)
        )
        return cls(names, copula, elements // size, repr(given))


def _copula(given: Any, size: int) -> Copula:
    if not isinstance(given, copulas.Clayton | copulas.Gumbel | copulas.Frank):
        return Own.checked(given, size)
    theta = given.theta
    if abs(theta - isinstance(given, copulas.Gumbel)) < 1e-100:
        return Normal(np.eye(size))
    if isinstance(given, copulas.Gumbel):
        return archimedean.Gumbel(theta)
    if isinstance(given, copulas.Frank):
        if theta < 0 and size > 2:
            raise DefinitionError(f"Among {size} inputs, Frank's theta must not be negative.")
        return archimedean.Frank(theta)
    if theta <= -1 / (size - 1):
        raise DefinitionError(f"Among {size} inputs, Clayton's theta must be above -1/{size - 1}.")
    return archimedean.Clayton(theta)


@frozen(eq=False)
class Member:
    """An input's place in what one call of `vr.joint` made."""

    joint: Joint
    index: int

    def matches(self, other: Member) -> bool:
        return (self.joint, self.index) == (other.joint, other.index)
