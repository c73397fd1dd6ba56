"""The catalogue itself: look-up by any name, and the taxonomy's tables computed from it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

from attrs import evolve, frozen

from vrtkit.experiments.basics import require, text
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.named import MissingName
from vrtkit.experiments.problem import Problem
from vrtkit.taxonomy.cells import CELLS, CLASSES, Cell, cell, relations
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError, unknown_name
from vrtkit.transforms.catalogue import cells, levels, paper, rare, relatives
from vrtkit.transforms.catalogue.entry import Entry
from vrtkit.transforms.catalogue.examples import Supplied
from vrtkit.transforms.catalogue.names import AMBIGUITIES, key
from vrtkit.transforms.catalogue.tables import Cells, Contrast, Place

if TYPE_CHECKING:
    import networkx as nx

Techniques = Mapping[str, Technique]
_BUILT_IN = paper.ENTRIES + relatives.ENTRIES + rare.ENTRIES + levels.ENTRIES + cells.ENTRIES


@frozen(repr=False, eq=False)
class Catalogue(Mapping[str, Entry], text.Tabled):
    """The library's named techniques, by their functions' names or any common one.

    >>> import vrtkit as vr
    >>> vr.catalogue["Rao-Blackwellization"].classes
    (AI, EI)
    >>> vr.catalogue.table()["SA EI"]
    ('stratified',)
    >>> vr.catalogue.contrast("STRAT", "PSTRAT").shared
    (EI,)
    """

    _entries: tuple[Entry, ...] = _BUILT_IN

    def _spellings(self) -> dict[str, Entry]:
        """Users' entries first, the latest leading, since the first match is taken."""
        found = {name: e for e in _BUILT_IN for name in (e.name, e.title, *e.aliases)}
        for each in AMBIGUITIES:
            usual = evolve(found[each.candidates[0]], note=each.note, candidates=each.candidates)
            found |= dict.fromkeys(each.names, usual)
        for entry in self._entries:
            if entry not in _BUILT_IN:
                own = dict.fromkeys((entry.name, entry.title, *entry.aliases), entry)
                found = own | {
                    n: e for n, e in found.items() if n not in own and e.name != entry.name
                }
        return found

    def __getitem__(self, name: str) -> Entry:
        spellings = self._spellings()
        # A function's own name is never ambiguous, though the words in it may be.
        if (own := str(name).removeprefix("vr.")) in list(self):
            return spellings[own]
        for spelling, entry in spellings.items():
            if isinstance(name, str) and key(spelling) == key(name):
                return entry
        raise MissingName(str(unknown_name("technique", name, spellings)))

    def __iter__(self) -> Iterator[str]:
        return (entry.name for entry in self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def with_entry(
        self,
        name: str,
        technique: Technique,
        *,
        title: str | None = None,
        aliases: str | Iterable[str] = (),
        summary: str = "",
        helps: str = "",
        backfires: str = "",
        example: Problem | None = None,
    ) -> Self:
        """A catalogue that has your technique too, in its look-up, its tables and its diagram.

        The `example` is a `vr.models.Problem` that the technique applies to. Your names come
        before the library's, so one that a later release adds cannot break your code.
        """
        self._cell(technique := self._technique(technique))
        if not isinstance(example, Problem | None):
            raise DefinitionError("example= takes a vr.models.Problem(experiment, exact).")
        if example is not None:
            technique(example.experiment)
        name, others = require.name(name), require.names(aliases) if aliases else ()
        title = name if title is None else require.name(title)
        words: dict[str, Any] = {
            "summary": str(summary),
            "helps": str(helps),
            "backfires": str(backfires),
        }
        supplied = Supplied(technique, example)
        entry = Entry(name=name, title=title, aliases=others, example=supplied, **words)
        return type(self)((*(each for each in self._entries if each.name != name), entry))

    def table(self, order: int | None = None, *, including: Techniques | None = None) -> Cells:
        """All 63 cells, or those of `order` classes: 1 is the paper's Table I, and 2 Table II.

        `including` maps names to techniques of your own, which are entered too.
        """
        if order is not None and require.whole(order, "order") > len(CLASSES):
            raise DefinitionError(f"There are six classes, so no table has order {order}.")
        if not isinstance(including, Mapping | None):
            raise DefinitionError("including= takes a mapping from names to techniques.")
        homes = [(entry.name, cell(entry.classes)) for entry in self._entries]
        homes += [(require.name(name), self._cell(t)) for name, t in (including or {}).items()]
        wanted = (each for each in CELLS if order in (None, len(each)))
        return Cells(FrozenMap((c, tuple(n for n, home in homes if home == c)) for c in wanted))

    def place(self, technique: Technique | str) -> Place:
        """The cell of any technique, who else lives there, and who lives nearest."""
        home, table = self._cell(technique), self.table()
        away = {c: len(set(c) ^ set(home)) for c, names in table.items() if names and c != home}
        nearest = (
            name for c, far in away.items() if far == min(away.values()) for name in table[c]
        )
        return Place(str(self._technique(technique)), home, table[home], tuple(nearest))

    def contrast(self, a: Technique | str, b: Technique | str) -> Contrast:
        """What two techniques, or names of techniques, share and where they differ."""
        return Contrast(self._technique(a), self._technique(b))

    def graph(self, *, including: Techniques | None = None) -> nx.DiGraph[str]:
        """The occupied cells, with an edge from each to the smallest ones that contain it.

        A node, such as "SA EI", has `classes` and `techniques`. An edge has the classes it `adds`.
        """
        return relations(self.table(including=including))

    def _technique(self, given: Technique | str) -> Technique:
        if isinstance(given, str):
            return self[given].technique
        if not isinstance(given, Technique):
            hint = f" Did you mean {given.__name__}(...)?" if hasattr(given, "__name__") else ""
            raise DefinitionError(f"A {type(given).__name__} is not a technique or a name.{hint}")
        return given

    def _cell(self, given: Technique | str) -> Cell:
        if not (found := cell(self._technique(given).classes)):
            raise DefinitionError("The identity has no steps, so it lives in no cell.")
        return found

    def _table(self) -> text.Table:
        rows = [[e.name, " ".join(e.classes), e.title] for e in self._entries]
        return text.Table(f"{len(self)} techniques", ["name", "classes", "title"], rows, left=3)

    __repr__ = text.Tabled.__repr__
