"""Replications that branch: how many clones they get (SA), and how a clone is made (DI)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from attrs import field, frozen

from vrtkit.experiments.facets.functions import Ref

SHARE = "share of the tree"  # what statistics call a row's weight among those of its root
Wanted = tuple[tuple[Ref, int | None], ...]  # variables, each with its element if it is an array


@frozen
class Branching:
    """Each replication is a root, and `grow` may take so many `runs` of the model for each.

    `outputs` are what it reads of each row.
    """

    grow: Callable[..., Any] = field(hash=False)
    outputs: Wanted
    runs: int


@frozen
class Moves:
    """A clone's normal scores are ρ times its parent's, plus fresh noise to keep their law.

    From each of the rising `levels` on, ρ is the correlation beside it. Below them all it is 0.
    """

    levels: tuple[float, ...] = ()
    correlations: tuple[float, ...] = ()

    def at(self, level: float) -> float:
        passed = sum(own <= level for own in self.levels)
        return self.correlations[passed - 1] if passed else 0.0


@frozen
class Replays:
    """A clone repeats its parent's draws until `importance` reaches a level, and then has its own.

    The function is given the model's variables that it `reads`, or all if that is None. A path
    faces Russian roulette for each `fall` of its importance, unless that has reached the `goal`.
    """

    importance: Callable[..., Any] = field(hash=False)
    reads: tuple[str, ...] | None
    fall: float
    goal: float
