"""What the statistics may read: some variables, and some part of each series. AI replaces this."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from attrs import evolve, fields, frozen

from vrtkit.experiments.basics import require


@frozen
class Steady:
    """Which part of each replication's series counts, and in how many `batches`.

    What comes before the time `warm_up`, or in the first `warm_share` of the run, is deleted.
    `pending` names the rule by which a pilot run sets that share. `cycles` is a series, and the
    value that starts a cycle.
    """

    warm_up: float = -math.inf
    warm_share: float = 0.0
    pending: str = ""
    batches: int = 1
    cycles: tuple[str, float] | None = None

    def warmed(self, time: float | None, share: float | str | None) -> Steady:
        found = self if time is None else evolve(self, warm_up=require.number(time, "The warm-up"))
        if isinstance(share, str):
            return evolve(found, pending=share)
        if share is None:
            return found
        return evolve(found, warm_share=share and require.fraction(share, "share"))

    def under(self, other: Steady) -> Steady:
        """With whatever the other has set."""
        own = ((each, getattr(other, each.name)) for each in fields(Steady))
        return evolve(self, **{each.name: value for each, value in own if value != each.default})


class Arguments(frozenset[str]):
    """The names of the inputs and outputs that the statistics may read, as a set.

    An AI step returns another set, or an edit that says which part of each series is read.
    """

    _window: Steady = Steady()
    _edits: tuple[tuple[str, dict[str, Any]], ...] = ()

    def _edited(self, window: Steady, method: str, /, **arguments: Any) -> Arguments:
        found = admitted(self, window)
        vars(found)["_edits"] = (*self._edits, (method, arguments))
        return found

    def warm_up(self, time: float | None = None, *, share: float | str | None = None) -> Arguments:
        """Read nothing before a `time` in every series, or in the first `share` of each run.

        A string names the rule by which the step's `tune` will find the share.
        """
        return self._edited(self._window.warmed(time, share), "warm_up", time=time, share=share)

    def cycles(self, output: str, state: float = 0) -> Arguments:
        """Read only whole cycles, between the times at which a series comes to this `state`."""
        window = evolve(self._window, cycles=(require.name(output), require.number(state, "state")))
        return self._edited(window, "cycles", output=output, state=state)

    def __repr__(self) -> str:
        return repr(frozenset(self))


def admitted(names: Iterable[str], window: Steady) -> Arguments:
    vars(found := Arguments(names))["_window"] = window
    return found


def window_of(arguments: Iterable[str] | None) -> Steady:
    return getattr(arguments, "_window", Steady())
