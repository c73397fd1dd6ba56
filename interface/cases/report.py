"""A textbook case, and the report that sets our figures beside the published and right ones."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from attrs import frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.basics.text import finite
from vrtkit.experiments.sampling.seeds import Seed, resolve
from vrtkit.taxonomy.errors import VRTWarning


class Figure(NamedTuple):
    """A value and its standard error, which is None if nothing was left to chance."""

    value: float
    stderr: float | None = None


@frozen
class Row:
    """`right` is exact, unless it is `approximate`: quoted from an independent simulation."""

    label: str
    value: float
    stderr: float | None
    published: float | None = None
    right: float | None = None
    approximate: bool = False

    def cells(self) -> list[str]:
        return [
            self.label,
            text.measured(self.value, self.stderr or 0),
            "" if self.stderr is None else text.measured(self.stderr, self.stderr),
            "" if self.published is None else f"{self.published:.7g}",
            "" if self.right is None else f"{'~' * self.approximate}{self.right:.7g}",
        ]

    def json(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "value": finite(self.value),
            "stderr": None if self.stderr is None else finite(self.stderr),
            "published": self.published,
            "right": self.right,
            "approximate": self.approximate,
        }


def row(
    label: str,
    ours: Figure,
    *,
    published: float | None = None,
    exact: float | None = None,
    about: float | None = None,
) -> Row:
    """A row whose right value is `exact`, or only known to be `about` so much, or unknown."""
    right = exact if about is None else about
    stderr = None if ours.stderr is None else float(ours.stderr)
    right = None if right is None else float(right)
    return Row(label, float(ours.value), stderr, published, right, about is not None)


@frozen(repr=False)
class Report:
    """One run of a case. Running it again with `seed` gives an equal report."""

    title: str
    seed: int
    rows: Sequence[Row]
    notes: Sequence[str] = ()

    def table(self) -> text.Table:
        header = ["figure", "ours", "std. error", "published", "right"]
        notes = list(self.notes)
        if any(each.approximate for each in self.rows):
            notes.insert(0, "~ marks a figure from an independent simulation, not an exact one.")
        rows = [each.cells() for each in self.rows]
        return text.Table(f"{self.title}, seed {self.seed}", header, rows, notes)

    def json(self) -> dict[str, Any]:
        rows = [each.json() for each in self.rows]
        return {"title": self.title, "seed": self.seed, "rows": rows, "notes": list(self.notes)}

    def __repr__(self) -> str:
        return self.table().text()


@frozen
class Case:
    """A one-line `summary`, and a function of the seed that yields rows, and notes as strings."""

    summary: str
    _figures: Callable[[int], Iterable[Row | str]]

    def run(self, seed: Seed = None) -> Report:
        """Work the case through. What its runs warn of becomes a note."""
        seed = resolve(seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", VRTWarning)
            found = list(self._figures(seed))
        notes = [each for each in found if isinstance(each, str)]
        if caught:
            # A case repeats its runs many times, and they warn alike.
            more = f" ({len(caught) - 1} more warnings are not shown.)" * (len(caught) > 1)
            notes.append(f"Warning: {caught[0].message}{more}")
        rows = tuple(each for each in found if isinstance(each, Row))
        return Report(self.summary, seed, rows, tuple(notes))
