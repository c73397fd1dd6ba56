"""The library's tables as the course shows them: with nothing that depends on a clock.

A run here takes milliseconds, so its time is mostly noise, and would be read as fact. A
comparison shows the estimate's interval in their place.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from attrs import evolve

from vrtkit.diagrams.html import pages
from vrtkit.experiments.basics.text import Table
from vrtkit.experiments.estimation.estimate import estimate_cells
from vrtkit.experiments.running.results import Result
from vrtkit.transforms.gains import Comparison, Gain, factor

_HEADER = (
    "technique",
    "classes",
    "estimate",
    "std. error",
    "95% interval",
    "var. ratio",
    "verdict",
)


def tables(value: Any) -> list[Table]:
    """The tables that a value prints as, or none if it prints as something else."""
    if isinstance(value, Comparison):
        return list(_compared(value))
    if isinstance(value, Result):
        return [evolve(table, title=_title(value)) for table in pages.tables(value)]
    return pages.tables(value)


def verdict(gain: Gain) -> str:
    """The verdict on variance alone. A "loss" is a gain that took too long."""
    return "gain" if gain.verdict == "loss" else gain.verdict


def _title(result: Result) -> str:
    return f"{result.replications:,} replications, seed {result.seed}"


def _compared(comparison: Comparison) -> Iterator[Table]:
    for count, (statistic, crude) in enumerate(comparison.crude.items(), start=1):
        rows = [["crude", "", *estimate_cells(crude), "", ""]]
        for name, row in comparison.items():
            gain = row[statistic]
            judged = factor(gain.variance_ratio), verdict(gain)
            rows.append([name, " ".join(row.classes), *estimate_cells(gain.estimate), *judged])
        notes = list(_notes(comparison)) if count == len(comparison.crude) else []
        yield Table(f"{statistic}: {_title(comparison.crude)}", _HEADER, rows, notes, left=2)


def _notes(comparison: Comparison) -> Iterator[str]:
    yield from (f"Warning (crude): {warning}" for warning in comparison.crude.warnings)
    for name, row in comparison.items():
        if any(gain.verdict == "disagrees" for gain in row.values()):
            yield f"The estimate of “{name}” is too far from the crude one for chance to explain."
        yield from (f"Warning ({name}): {warning}" for warning in row.result.warnings)
