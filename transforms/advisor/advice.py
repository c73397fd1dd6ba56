"""What the advisor returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from attrs import asdict, field, frozen

from vrtkit.experiments.basics import text
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.knowledge import Knowledge, suspected
from vrtkit.transforms.advisor import written
from vrtkit.transforms.advisor.pieces import Piece
from vrtkit.transforms.gains import factor


@frozen
class Candidate:
    """A composition that was tried, with the Python `code` that builds it.

    `variance_ratio` is crude over new at equal cost in its last pilot, of so many `replications`,
    and `ratio_interval` is a 95% interval for that. `forecast` is the ratio expected at the plan's
    size, where a point set gains more. An `objection` says why it was ruled out.
    """

    name: str
    technique: Technique = field(eq=False)
    code: str
    variance_ratio: float = field(eq=repr)
    ratio_interval: tuple[float, float] = field(eq=repr)
    forecast: float = field(eq=repr)
    replications: int
    objection: str


@frozen(repr=False)
class Advice(text.Tabled):
    """The `best` technique for a `statistic`, and the line of Python `code` that builds it.

    `best` is the identity if nothing beat the crude experiment. `ranking` has the evidence, and
    `knowledge` what the pilots suggest of the model. `wishes` names the further knowledge that
    would be worth the most. The pilots cost `replications` and `seconds`.
    """

    best: Technique = field(eq=False)
    code: str
    statistic: str
    ranking: tuple[Candidate, ...]
    knowledge: tuple[Knowledge, ...]
    wishes: tuple[str, ...]
    notes: tuple[str, ...]
    replications: int
    seconds: float = field(eq=False)
    seed: int

    @property
    def name(self) -> str:
        """What the best technique is called."""
        return (
            self.ranking[0].name
            if self.ranking and self.best.steps
            else str(self.best).replace(" >> ", " + ").replace("identity", "crude")
        )

    def _table(self) -> text.Table:
        title = (
            f"Advice for {self.statistic}: {self.replications:,} pilot replications in "
            f"{text.duration(self.seconds)}, seed {self.seed}"
        )
        header = ["candidate", "classes", "var. ratio", "its range", "forecast", "pilot"]
        notes = [f"Ruled out ({c.name}): {c.objection}" for c in self.ranking if c.objection]
        notes += [f"Suspected: {each.text}." for each in self.knowledge]
        notes += [f"Worth knowing: {wish}." for wish in self.wishes[:1]]
        notes += self.notes
        verdict = "Use:" if self.best.steps else "Nothing beats the crude experiment. Keep it:"
        if (code := written.brief(self.code)) != self.code:
            verdict = "Use this, which .code has in full:"
        rows = [_cells(candidate) for candidate in self.ranking]
        return text.Table(title, header * bool(rows), rows, [*notes, verdict], left=2, code=code)


def _cells(candidate: Candidate) -> list[str]:
    low, high = map(factor, candidate.ratio_interval)
    classes = " ".join(dict.fromkeys(candidate.technique.classes))
    figures = factor(candidate.variance_ratio), f"[{low}, {high}]", factor(candidate.forecast)
    return [candidate.name, classes, *figures, f"{candidate.replications:,}"]


def unsearched(made: Piece, statistic: str, seed: int, why: str) -> Advice:
    """Advice that no pilot has gone into."""
    return Advice(made.technique, made.code, statistic, (), (), (), (why,), 0, 0.0, seed)


def record(advice: Advice) -> dict[str, Any]:
    """As a checkpoint stores it: each technique as its code."""

    def plain(value: Advice | Candidate) -> dict[str, Any]:
        return asdict(value, recurse=False, filter=lambda _, each: not isinstance(each, Technique))

    knowledge = [str(each.text) for each in advice.knowledge]
    return plain(advice) | {"ranking": list(map(plain, advice.ranking)), "knowledge": knowledge}


def from_record(found: Mapping[str, Any], given: Mapping[str, Any]) -> Advice:
    """`given` has the user's own objects that the code names."""

    def candidate(each: dict[str, Any]) -> Candidate:
        own: dict[str, Any] = each | {"ratio_interval": tuple(each["ratio_interval"])}
        return Candidate(technique=written.rebuilt(each["code"], given), **own)

    return Advice(
        written.rebuilt(found["code"], given),
        found["code"],
        found["statistic"],
        tuple(map(candidate, found["ranking"])),
        tuple(map(suspected, found["knowledge"])),
        tuple(found["wishes"]),
        tuple(found["notes"]),
        int(found["replications"]),
        float(found["seconds"]),
        int(found["seed"]),
    )
