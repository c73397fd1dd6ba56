"""What pilots have to say of a run besides their fits: warnings, regions, and second opinions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from attrs import Factory, astuple, define, frozen

from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.estimation.analysis import Analysis
from vrtkit.experiments.running import regions as places
from vrtkit.experiments.running.regions import Region

_ERRORS = 4  # of the run's own, by which it may lie outside what was expected


@frozen
class Opinion:
    """A `method` put the term of this description near a `value`, and surely within two ends."""

    term: str
    method: str
    value: float
    low: float
    high: float


@define
class Findings:
    notices: list[Notice] = Factory(list)
    regions: list[Region] = Factory(list)
    opinions: list[Opinion] = Factory(list)

    def absorb(self, other: Findings) -> None:
        self.notices += other.notices
        self.regions += other.regions
        self.opinions += other.opinions

    def as_json(self) -> dict[str, Any]:
        listed: dict[str, list[Any]] = {"notices": self.notices, "opinions": self.opinions}
        found = {name: [list(astuple(each)) for each in own] for name, own in listed.items()}
        return found | {"regions": places.as_json(self.regions)}

    @classmethod
    def from_json(cls, found: Mapping[str, Any]) -> Findings:
        return cls(
            [Notice(*each) for each in found.get("notices", ())],
            list(places.from_json(found.get("regions", ()))),
            [Opinion(*each) for each in found.get("opinions", ())],
        )


def disagreements(opinions: Sequence[Opinion], analyses: Iterable[Analysis]) -> Iterator[Notice]:
    terms = {name: x for each in analyses for name, x in each.terms.items()} if opinions else {}
    for opinion in (each for each in opinions if each.term in terms):
        value, stderr = terms[opinion.term]
        if value + _ERRORS * stderr < opinion.low or value - _ERRORS * stderr > opinion.high:
            yield Notice(
                f"Two methods disagree on {opinion.term}: the run has {value:.3g}, and a pilot by "
                f"{opinion.method} had {opinion.value:.3g}. One of them has missed part of the "
                "event. Allow more replications, or try the other.",
                doubt=True,
            )
