"""What a comparison returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from attrs import frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.named import ByName, data_frame
from vrtkit.experiments.estimation.estimate import (
    Estimate,
    estimate_cells,
    estimate_record,
    flattened,
)
from vrtkit.experiments.running.results import Result
from vrtkit.taxonomy.kinds import TransformationClass

_EXPLANATIONS = {
    "backfires": "backfires on {statistic!r}: the variance is {inverse} times the crude one.",
    "loss": "is a loss on {statistic!r}: it cuts the variance, but costs more time than it saves.",
    "disagrees": "disagrees with the crude estimate of {statistic!r}. Check its prior knowledge.",
}


@frozen
class Gain:
    """What a technique does for one statistic.

    `ratio_interval` is a 95% interval for `variance_ratio`. The `verdict` is "gain"; "loss" (less
    variance, but less efficient); "backfires" (more variance); "unclear" (the ratio could be 1);
    "unreliable" (a run warns of its interval); or "disagrees" (the two estimates are far apart).
    """

    estimate: Estimate
    variance_ratio: float
    ratio_interval: tuple[float, float]
    efficiency: float
    verdict: str


def factor(value: float) -> str:
    if not 100 <= value < 1e6:
        return "-" if math.isnan(value) else f"{value:#.3g}".rstrip(".")
    return f"{float(f'{value:.3g}'):,.0f}"


@frozen(repr=False)
class Compared(ByName[Gain]):
    """One technique's `classes` and `result`, and its Gain for each statistic, by name.

    That of an array is the Gain of its element that gains least. Any element can be named: "y[3]".
    """

    _WHAT = "statistic"

    classes: tuple[TransformationClass, ...]
    result: Result
    _items: FrozenMap[str, Gain]
    _elements: FrozenMap[str, Gain]

    def __getitem__(self, name: str) -> Gain:
        return self._elements.get(name) or ByName.__getitem__(self, name)

    def __repr__(self) -> str:
        return f"<Compared {self.classes}: {self._items}>"


@frozen(repr=False)
class Comparison(ByName[Compared]):
    """The `crude` result, and each technique by name: `comparison["AV"]["y"].variance_ratio`."""

    _WHAT = "technique"

    crude: Result
    _items: FrozenMap[str, Compared]

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each statistic and technique, the crude run first."""
        return data_frame(
            [r for name in flattened(self.crude) for r in self._records(name)],
            ["statistic", "technique"],
        )

    def _records(self, statistic: str) -> Iterator[dict[str, Any]]:
        crude = Gain(self.crude[statistic], 1.0, (1.0, 1.0), 1.0, "")
        found = [("crude", "", self.crude, crude)]
        found += [
            (n, " ".join(r.classes), r.result, r[statistic])
            for n, r in self.items()
            if statistic in r
        ]
        for name, classes, result, gain in found:
            yield {
                "statistic": statistic,
                "technique": name,
                "classes": classes,
                **estimate_record(gain.estimate),
                "variance_ratio": gain.variance_ratio,
                "ratio_low": gain.ratio_interval[0],
                "ratio_high": gain.ratio_interval[1],
                "efficiency": gain.efficiency,
                "verdict": gain.verdict,
                "replications": result.replications,
                "seconds": result.seconds,
            }

    def _rows(self, statistic: str) -> Iterator[list[str]]:
        elements = list(flattened({statistic: self.crude[statistic]}))
        crude = estimate_cells(self.crude[statistic])[:2] if elements == [statistic] else ["", ""]
        yield ["crude", "", *crude, "", "", "", "", text.duration(self.crude.seconds)]
        for name, row in self.items():
            if statistic in row:
                cells, seconds = _cells(row[statistic]), text.duration(row.result.seconds)
                at = next(each for each in elements if row[each] is row[statistic])
                label = name if at == statistic else f"{name}, at its worst in {at}"
                yield [label, " ".join(row.classes), *cells, seconds]

    def _notes(self) -> Iterator[str]:
        for name, row in self.items():
            for statistic, gain in row.items():
                if gain.verdict in _EXPLANATIONS:
                    inverse = factor(1 / gain.variance_ratio if gain.variance_ratio else math.inf)
                    said = _EXPLANATIONS[gain.verdict].format(statistic=statistic, inverse=inverse)
                    yield f"{name} {said}"
        results: Mapping[str, Result] = {name: row.result for name, row in self.items()}
        for name, result in [("crude", self.crude), *results.items()]:
            yield from (f"Warning ({name}): {warning}" for warning in result.warnings)

    def _tables(self) -> Iterator[text.Table]:
        header = ["technique", "classes", "estimate", "std. error", "var. ratio", "its range"]
        header += ["efficiency", "verdict", "time"]
        for count, statistic in enumerate(self.crude, start=1):
            title = f"{statistic}: {self.crude.replications:,} replications, seed {self.crude.seed}"
            notes = list(self._notes()) if count == len(self.crude) else []
            yield text.Table(title, header, list(self._rows(statistic)), notes, left=2)

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())


def _cells(gain: Gain) -> list[str]:
    low, high = map(factor, gain.ratio_interval)
    ratio, efficiency = factor(gain.variance_ratio), factor(gain.efficiency)
    return [*estimate_cells(gain.estimate)[:2], ratio, f"[{low}, {high}]", efficiency, gain.verdict]
