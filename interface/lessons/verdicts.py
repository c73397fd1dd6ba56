"""What a report says first: the estimate, its interval, and what to do."""

from __future__ import annotations

import math
from collections.abc import Mapping

from attrs import frozen

from vrtkit.experiments.estimation.estimate import estimate_cells
from vrtkit.experiments.running.results import Result
from vrtkit.transforms.gains import Comparison, Gain, factor


@frozen
class Verdict:
    """Two sentences. The `estimate` is from the run that the `recommendation` is for."""

    estimate: str
    recommendation: str


def verdict(comparison: Comparison, statistic: str) -> Verdict:
    gains = {name: row[statistic] for name, row in comparison.items() if statistic in row}
    best, said = _recommended(gains, comparison.crude[statistic].reliable)
    return Verdict(_stated(comparison[best].result if best else comparison.crude, statistic), said)


def _stated(result: Result, statistic: str) -> str:
    estimate = result[statistic]
    value, _, ends = estimate_cells(estimate)
    low, high = ends.strip("[]").split(", ")
    doubt = "" if estimate.reliable else " The run warns that this interval may be wrong."
    return f"{statistic} is {value}, with a 95% interval from {low} to {high}.{doubt}"


def _recommended(gains: Mapping[str, Gain], crude_is_reliable: bool) -> tuple[str | None, str]:
    """The technique to use, if any, and why."""

    def among(*verdicts: str) -> list[str]:
        return [
            n for n, gain in gains.items() if gain.verdict in verdicts and gain.estimate.reliable
        ]

    if helpful := among("gain"):
        name = max(helpful, key=lambda each: gains[each].efficiency)
        ratio, efficiency = gains[name].variance_ratio, gains[name].efficiency
        if not math.isfinite(ratio):
            return name, f"Use {name}: it leaves no variance that a run can see."
        return name, (
            f"Use {name}: it divides the variance by {factor(ratio)} at equal replications, and "
            f"by {factor(efficiency)} at equal time."
        )
    if not crude_is_reliable:
        if sound := among("unreliable", "loss", "unclear"):
            name = min(sound, key=lambda each: gains[each].estimate.stderr)
            return name, f"Use {name}: its interval can be trusted, and the crude one cannot."
        return (
            None,
            "Do not rely on this yet: the warnings below say what is wrong, and what to do.",
        )
    if apart := [name for name, gain in gains.items() if gain.verdict == "disagrees"]:
        return None, (
            f"Keep the crude experiment, and check what {apart[0]} assumes: the two estimates are "
            "too far apart for both to be right."
        )
    if slow := among("loss"):
        return None, (
            f"Keep the crude experiment: {slow[0]} has less variance, but takes more time than "
            "that saves."
        )
    return None, "Keep the crude experiment, or let vr.estimate search: nothing here clearly gains."
