"""What the advisor returns."""

from __future__ import annotations

from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.running.results import finite
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.knowledge import Knowledge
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

    def _cells(self) -> list[str]:
        low, high = map(factor, self.ratio_interval)
        classes = " ".join(dict.fromkeys(self.technique.classes))
        figures = factor(self.variance_ratio), f"[{low}, {high}]", factor(self.forecast)
        return [self.name, classes, *figures, f"{self.replications:,}"]

    def _json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "classes": list(self.technique.classes),
            "code": self.code,
            "variance_ratio": finite(self.variance_ratio),
            "ratio_interval": [finite(end) for end in self.ratio_interval],
            "forecast": finite(self.forecast),
            "replications": self.replications,
            "objection": self.objection,
        }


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

    def _table(self) -> text.Table:
        title = (
            f"Advice for {self.statistic}: {self.replications:,} pilot replications in "
            f"{text.duration(self.seconds)}, seed {self.seed}"
        )
        header = ["candidate", "classes", "var. ratio", "95% interval", "forecast", "pilot"]
        notes = [f"Ruled out ({c.name}): {c.objection}" for c in self.ranking if c.objection]
        notes += [f"Suspected: {each.text}." for each in self.knowledge]
        notes += [f"Worth knowing: {wish}." for wish in self.wishes[:1]]
        notes += self.notes
        verdict = "Use:" if self.best.steps else "Nothing beats the crude experiment. Keep it:"
        rows = [candidate._cells() for candidate in self.ranking]
        return text.Table(title, header, rows, [*notes, verdict], left=2, code=self.code)

    def _json(self) -> dict[str, Any]:
        return {
            "statistic": self.statistic,
            "code": self.code,
            "classes": list(self.best.classes),
            "ranking": [candidate._json() for candidate in self.ranking],
            "suspected": [str(each.text) for each in self.knowledge],
            "wishes": list(self.wishes),
            "notes": list(self.notes),
            "replications": self.replications,
            "seconds": self.seconds,
            "seed": self.seed,
        }
