"""Replications in which a function failed, in a run that goes on past them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from attrs import Factory, define, frozen

MOST_KEPT = 100
CRASH = "ended its worker process"


class Crashed(Exception):
    """Raised in the place of a replication that is known to end the process that runs it."""


@frozen
class Failure:
    """What went wrong in one replication, and its inputs as plain numbers, but for streams."""

    replication: int
    problem: str
    inputs: Mapping[str, Any]


@define
class Tolerated:
    """The `count` of failures and the `first` ones. `spoilt` outputs had no value in some."""

    count: int = 0
    first: list[Failure] = Factory(list)
    spoilt: set[str] = Factory(set)

    def absorb(self, other: Tolerated) -> None:
        self.count += other.count
        self.first += other.first[: MOST_KEPT - len(self.first)]
        self.spoilt |= other.spoilt
