"""What the catalogue answers with: tables of cells, a technique's place, and a contrast."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from attrs import frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.named import MissingName
from vrtkit.taxonomy.cells import CLASSES, Cell, cell, label
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.catalogue.cells import REASONS

_NUMERALS = ("I", "II", "III", "IV", "V", "VI")
_ORDERS = ("one class", *(f"{n} classes" for n in ("two", "three", "four", "five", "six")))


@frozen(repr=False, eq=False)
class Cells(Mapping[Cell, tuple[str, ...]]):
    """Who lives in each cell: `table["SA EI"]`, or `table[technique.classes]`."""

    _residents: FrozenMap[Cell, tuple[str, ...]]

    def __getitem__(self, classes: str | Iterable[str]) -> tuple[str, ...]:
        try:
            return self._residents[cell(classes)]
        except DefinitionError as error:
            raise MissingName(str(error)) from None
        except KeyError:
            raise MissingName(f"This table has no cell {classes!r}.") from None

    def __iter__(self) -> Iterator[Cell]:
        return iter(self._residents)

    def __len__(self) -> int:
        return len(self._residents)

    @property
    def empty(self) -> tuple[Cell, ...]:
        """The cells in which nobody lives."""
        return tuple(each for each, names in self.items() if not names)

    @property
    def reasons(self) -> Mapping[Cell, str]:
        """For each empty cell of one or two classes, why no technique can stand there."""
        return FrozenMap((each, REASONS[each]) for each in self.empty if each in REASONS)

    def _tables(self) -> Iterator[text.Table]:
        for order in sorted(set(map(len, self))):
            own = {each: names for each, names in self.items() if len(each) == order}
            title = f"Table {_NUMERALS[order - 1]}: {_ORDERS[order - 1]}"
            title += f" (occupied: {sum(map(bool, own.values()))} of {len(own)})"
            notes = [f"{label(each)}: {why}" for each, why in self.reasons.items() if each in own]
            if order == 2:
                yield text.Table(title, ["", *CLASSES[1:]], list(self._triangle()), notes, left=6)
            else:
                rows = [[label(each), ", ".join(names) or "-"] for each, names in own.items()]
                yield text.Table(title, ["cell", "techniques"], rows, notes, left=2)

    def _triangle(self) -> Iterator[list[str]]:
        """Table II as the paper lays it out, with a line for each resident of a cell."""
        for index, row in enumerate(CLASSES[:-1], start=1):
            found = [self[row, column] or ("-",) for column in CLASSES[index:]]
            for line in range(max(map(len, found))):
                names = [each[line] if line < len(each) else "" for each in found]
                yield ["" if line else row, *[""] * (index - 1), *names]

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())


@frozen(repr=False)
class Place(text.Tabled):
    """A technique's `cell`, the catalogue's `residents` there, and the `nearest` ones elsewhere.

    The nearest are those whose cells differ from this one in the fewest classes.
    """

    name: str
    cell: Cell
    residents: tuple[str, ...]
    nearest: tuple[str, ...]

    def _table(self) -> text.Table:
        rows = [["in this cell", ", ".join(self.residents) or "nobody: the cell is empty"]]
        rows += [["nearest", ", ".join(self.nearest)]]
        return text.Table(self.name, ["cell", label(self.cell)], rows, left=2)


@frozen(repr=False)
class Contrast(text.Tabled):
    """The classes that two techniques have `shared`, and those of `only_a` and `only_b`."""

    a: Technique
    b: Technique

    @property
    def shared(self) -> Cell:
        return cell(set(self.a.classes) & set(self.b.classes))

    @property
    def only_a(self) -> Cell:
        return cell(set(self.a.classes) - set(self.b.classes))

    @property
    def only_b(self) -> Cell:
        return cell(set(self.b.classes) - set(self.a.classes))

    def _table(self) -> text.Table:
        def changes(technique: Technique, kind: str) -> str:
            own = (step for step in technique.steps if step.kind == kind)
            return "; ".join(step.transformation.describe() for step in own) or "-"

        pair, used = (self.a, self.b), cell(self.a.classes + self.b.classes)
        rows = [[kind, *(changes(each, kind) for each in pair)] for kind in used]
        parts = [("Shared", self.shared), (f"Only {self.a}", self.only_a)]
        parts += [(f"Only {self.b}", self.only_b)]
        notes = [" ".join(f"{who}: {label(classes) or 'none'}." for who, classes in parts)]
        for each in pair:
            facts = [fact for step in each.steps for fact in step.knowledge]
            said = [f"{fact.text} ({'known' if fact.certain else 'suspected'})" for fact in facts]
            notes.append(f"{each} rests on: {'; '.join(said) or 'nothing stated'}.")
        title = f"{self.a} and {self.b}"
        return text.Table(title, ["class", str(self.a), str(self.b)], rows, notes, left=3)
