"""What the steps for rare events have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.transforms.steps.rare import fits, ladders
from vrtkit.transforms.steps.rare.scenes import allowance
from vrtkit.transforms.steps.rare.trees import Ladder

_FOR_LEVELS = 0.2  # the share of the plan that fixes them
Importance = Callable[..., Any] | str | None


def importance(given: Any) -> Importance:
    if not isinstance(given, str | None):
        require.signature(given, "importance")
    return given


def is_last(step: object, experiment: Experiment, kinds: tuple[type, ...]) -> bool:
    """Whether no later step of these kinds has taken its place."""
    like = [
        each.transformation for each in experiment.steps if isinstance(each.transformation, kinds)
    ]
    return not like or like[-1] is step


@frozen
class Aimed:
    """Part of a technique that aims at the rare event of some statistics, by default of all."""

    statistic: tuple[str, ...] | None = field(default=None, converter=require.optional_names)


@frozen
class Levelled(Aimed):
    """Part of splitting. The DI and the SA step of one technique share one fit of the levels."""

    fitted: Ladder | None = field(default=None, kw_only=True, converter=fits.ladder, repr=False)

    def _ladder(
        self, experiment: Experiment, pilot: Pilot, paths: bool, importance: Importance = None
    ) -> Ladder:
        goal, term = fits.only_goal(experiment, self.statistic)

        def fit(own: Pilot) -> fits.Data:
            rows = allowance(own, share=_FOR_LEVELS)
            if paths:
                found = ladders.along_paths(experiment, goal, term, own, rows, importance)
            else:
                found = ladders.by_moves(experiment, goal, term, own, rows)
            return fits.ladder_data(found[0])

        return Ladder(**pilot.once(("levels", goal, paths), fit))


@frozen
class Proposing(Aimed):
    """Part of a technique whose proposal is shaped to the event, or to a surrogate of it."""

    fitted: tuple[fits.Proposal, ...] | None = field(
        default=None, kw_only=True, converter=fits.proposals, repr=False
    )

    def _proposals(
        self, experiment: Experiment, pilot: Pilot, surrogate: bool
    ) -> tuple[fits.Proposal, ...]:
        fit = fits.by_surrogate if surrogate else fits.shaped
        key = "proposal", self.statistic, surrogate
        return (
            fits.proposals(pilot.once(key, lambda own: fit(experiment, self.statistic, own))) or ()
        )
