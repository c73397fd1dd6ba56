"""What a report says first: the estimate, its interval, and what to do."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from attrs import frozen

from vrtkit.experiments.estimation.estimate import Estimate, estimate_cells, flattened
from vrtkit.experiments.running.results import Result
from vrtkit.transforms.gains import Comparison, Gain, factor


@frozen
class Verdict:
    """Two sentences. The `estimate` is from the run that the `recommendation` is for."""

    estimate: str
    recommendation: str


def verdict(comparison: Comparison, statistic: str) -> Verdict:
    gains = {name: row[statistic] for name, row in comparison.items() if statistic in row}
    best, said = _recommended(gains, _is_reliable(comparison.crude[statistic]))
    return Verdict(_stated(comparison[best].result if best else comparison.crude, statistic), said)


def _is_reliable(estimate: Estimate) -> bool:
    return bool(np.all(estimate.reliable))


def _stated(result: Result, statistic: str) -> str:
    """An array is stood for by its last element, as it is in the plots."""
    *_, (name, estimate) = flattened({statistic: result[statistic]}).items()
    value, _, ends = estimate_cells(estimate)
    low, high = ends.strip("[]").split(", ")
    doubt = "" if estimate.reliable else " The run warns that this interval may be wrong."
    return f"{name} is {value}, with a 95% interval from {low} to {high}.{doubt}"


def _recommended(gains: Mapping[str, Gain], crude_is_reliable: bool) -> tuple[str | None, str]:
    """The technique to use, if any, and why."""

    def among(*verdicts: str) -> list[str]:
        return [
            n
            for n, gain in gains.items()
            if gain.verdict in verdicts and _is_reliable(gain.estimate)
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
            name = min(sound, key=lambda each: np.max(gains[each].estimate.stderr))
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
