"""The sampling plan, R: how many replications, and where. SA replaces this facet."""

from __future__ import annotations

from attrs import evolve, frozen

from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.facets.arguments import Steady
from vrtkit.experiments.facets.strata import Axis
from vrtkit.experiments.facets.tiers import Tier
from vrtkit.experiments.facets.trees import Branching


@frozen
class Allocation:
    """A `size`, and the `axes` along which it is cut into cells.

    `shares` has each sampled cell's share in place of the axes' own, once a pilot run has set them
    by the rule that `pending` names. In a run that began with a checkpoint of version 1, shares
    that are given twice are multiplied: it `compounds` them. `steady` is set by the released edits
    `plan.warm_up` and `plan.batch`, whose work now belongs to AI and EI.
    """

    size: int | Precision
    axes: tuple[Axis, ...] = ()
    shares: tuple[float, ...] | None = None
    pending: str = ""
    steady: Steady = Steady()
    compounds: bool = False
    branching: Branching | None = None
    tiers: tuple[Tier, ...] = ()

    def cut(self, axis: Axis) -> Allocation:
        """With one more axis. Shares that a pilot set were for other cells, so they lapse."""
        if axis in self.in_force:
            return self
        return evolve(self, axes=(*self.axes, axis), shares=None)

    @property
    def in_force(self) -> list[Axis]:
        """The axes, without those whose shares a later one has given anew."""
        if self.compounds:
            return list(dict.fromkeys(self.axes))
        found: list[Axis] = []
        for axis in self.axes:
            given = set(axis.places if axis.chosen else ())
            found = [old for old in found if not (old.chosen and set(old.places) <= given)]
            found = [
                evolve(o, shares=None) if o.chosen and given & set(o.places) else o for o in found
            ]
            found.append(axis)
        return found

    @property
    def budget(self) -> int:
        return self.size.max_replications if isinstance(self.size, Precision) else self.size
