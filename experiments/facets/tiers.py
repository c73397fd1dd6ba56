"""Other models that stand in for the experiment's own, and how the effort is spread over them.

EA adds the stand-ins, and DI lends them inputs. SA cuts the plan into tiers, each of which runs
some of the models on one replication's inputs. EI gives each model a coefficient in each tier.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics.frozen import Array, FrozenMap

OWN = ""  # what a tier calls the experiment's own model
Group = tuple[str, ...]
Coefficients = tuple[tuple[float, ...], ...]  # for each tier, one for each of its models


@frozen(slots=False)
class StandIn:
    """The crude experiment that `source` is or makes. `find` gives its facets when needed."""

    source: Any = field(hash=False)
    find: Callable[[], Any] = field(eq=False, repr=False)

    @property
    def lazy(self) -> bool:
        """Whether it is made only when needed, as it may be too large ever to make."""
        return callable(self.source)

    @cached_property
    def facets(self) -> Any:
        return self.find()


@frozen
class Loan:
    """A stand-in takes its inputs from the experiment's, by name.

    Those in `coupling` are functions of the inputs of the model that it borrows them `through`.
    """

    coupling: FrozenMap[str, Callable[..., Any]] = field(default=FrozenMap(), hash=False)
    through: str = OWN


@frozen
class Tier:
    """Each unit runs one of the `groups`, drawn by lot with these `chances` if there are several.

    It has a `share` of the replications, and each of those has a `cost` in runs of the own model.
    """

    groups: tuple[Group, ...]
    chances: tuple[float, ...]
    share: float
    cost: float

    @property
    def models(self) -> Group:
        """Group after group, so a model may be there twice. Each place is one of the `seats`."""
        return tuple(name for group in self.groups for name in group)

    @property
    def telescoping(self) -> tuple[float, ...]:
        """The first model of each group, less its second."""
        return tuple(x for group in self.groups for x in (1, -1, *[0] * len(group))[: len(group)])


def seats(tiers: Sequence[Tier], coefficients: Coefficients) -> Array:
    """What a row is multiplied by, for each place in each tier: its coefficient over its chance."""
    pairs = (pair for tier in tiers for pair in zip(tier.groups, tier.chances, strict=True))
    return np.concatenate(coefficients) / [chance for group, chance in pairs for _ in group]


def totals(tiers: Sequence[Tier], coefficients: Coefficients) -> dict[str, float]:
    """The multiple of each model's mean that the estimate has for its own."""
    found: dict[str, float] = {}
    for tier, own in zip(tiers, coefficients, strict=True):
        for name, coefficient in zip(tier.models, own, strict=True):
            found[name] = found.get(name, 0.0) + coefficient
    return found


def spoken(name: str) -> str:
    return name or "the model itself"
