"""The five types of exercise. Classes and variance ratios come from the library, as it runs."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from itertools import product

from attrs import frozen

from vrtkit.lessons import untimed
from vrtkit.lessons.atlas import catalogue
from vrtkit.lessons.notebook import Notebook, Ran
from vrtkit.taxonomy import cells
from vrtkit.transforms.gains import Comparison, Gain, factor

_IMPORTS = "import numpy as np\nfrom scipy import stats\nimport vrtkit as vr"


@frozen
class Option:
    """`feedback` is for a learner who chooses a wrong option, or leaves out a right one."""

    label: str
    right: bool
    feedback: str = ""
    classes: Sequence[str] = ()


@frozen
class Outcome:
    """The run of one choice of a composer's parts. `ticks` says which, as in "0110"."""

    ticks: str
    right: bool
    feedback: str
    ran: Ran


@frozen
class Exercise:
    """The `given` code comes with the question, and `why` and the `evidence` with the answer."""

    kind: str
    why: str
    evidence: Ran
    options: Sequence[Option] = ()
    given: str = ""
    outcomes: Sequence[Outcome] = ()

    @property
    def answer(self) -> str:
        return ", ".join(option.label for option in self.options if option.right)


def mixed(options: Sequence[Option]) -> list[Option]:
    """Pages list the right option first. This order hides it, and is the same in every build."""
    return sorted(options, key=lambda option: zlib.crc32(option.label.encode()))


def prediction(labels: Sequence[str]) -> list[Option]:
    return mixed([Option(label, right=not place) for place, label in enumerate(labels)])


def classify(source: str, why: str, hints: Mapping[str, str]) -> Exercise:
    """Name the class of the one step that `source` makes."""
    options = _classes(source, hints)
    if sum(option.right for option in options) != 1:
        raise ValueError(f"{source} has more than one class.")
    return Exercise("classify", why, Ran(source, ()), options)


def decompose(source: str, why: str, hints: Mapping[str, str]) -> Exercise:
    """Name every class of the technique that `source` makes."""
    return Exercise("decompose", why, Ran(source, ()), _classes(source, hints))


def flaw(given: str, check: str, options: Sequence[tuple[str, str]]) -> Exercise:
    """Say what is wrong with the `given` code. The first option is right, and `check` shows it."""
    book = _fresh()
    shown = book.run(given).source
    found = [Option(label, not place, said) for place, (label, said) in enumerate(options)]
    return Exercise("flaw", options[0][1], book.run(check), mixed(found), shown)


def choose(setup: str, options: Sequence[tuple[str, str, str]]) -> Exercise:
    """Pick the best technique for the `crude` of `setup`: each has a label, code and a reason.

    All are run, and the right one is that which gains most.
    """
    listed = "".join(f'    "{label}": {source},\n' for label, source, _ in options)
    compare = "print(vr.compare(crude, techniques, seed=1))"
    ran = _fresh().run(f"{setup.strip()}\ntechniques = {{\n{listed}}}\n{compare}")
    gains = {label: _gain(ran.printed[0], label) for label, _, _ in options}
    best = max(gains, key=lambda label: _worth(gains[label]))
    found = [
        Option(label, label == best, f"{why} {_told(gains[label])}") for label, _, why in options
    ]
    why = next(option.feedback for option in found if option.right)
    return Exercise("choose", why, ran, mixed(found))


def build(setup: str, parts: Sequence[str], target: float, why: str, empty: bool) -> Exercise:
    """Compose some of the `parts`, which `setup` defines, to reach a variance ratio.

    No part may be idle. With `empty`, the composition must also be alone in its cell.
    """
    book = _fresh()
    given = book.run(setup).source
    ratios: dict[frozenset[str], float] = {frozenset(): 1.0}
    outcomes = []
    # In this order, every smaller choice has run before one that holds it.
    for ticks in list(product("01", repeat=len(parts)))[1:]:
        chosen = [part for part, tick in zip(parts, ticks, strict=True) if tick == "1"]
        compare = 'print(vr.compare(crude, {"mine": mine}, seed=1))'
        ran = book.run(f"mine = {' >> '.join(chosen)}\n{compare}")
        gain, place = _gain(ran.printed[0], "mine"), catalogue.place(book.value("mine"))
        ratios[frozenset(chosen)] = gain.variance_ratio
        idle = [p for p in chosen if gain.ratio_interval[0] <= ratios[frozenset(chosen) - {p}]]
        faults = [f"It does as well, or better, without {' or without '.join(idle)}."] * bool(idle)
        if _worth(gain) < target:
            faults.insert(0, f"The target is {target:g}.")
        if empty and place.residents:
            taken = catalogue[place.residents[0]].title
            faults.append(f"The cell {cells.label(place.cell)} is taken: see “{taken}”.")
        said = " ".join(["Not yet." if faults else "Right.", _told(gain), *(faults or [why])])
        outcomes.append(Outcome("".join(ticks), not faults, said, ran))
    solved = next(outcome for outcome in outcomes if outcome.right)
    options = [
        Option(part, tick == "1", classes=book.value(part).classes)
        for part, tick in zip(parts, solved.ticks, strict=True)
    ]
    return Exercise("build", why, solved.ran, options, given, outcomes)


def _fresh() -> Notebook:
    book = Notebook()
    book.run(_IMPORTS)
    return book


def _classes(source: str, hints: Mapping[str, str]) -> list[Option]:
    used = _fresh().value(source).classes

    def usual(kind: str) -> str:
        if kind in used:
            return f"A class is missing. Look again at {cells.REDEFINES[kind]}."
        return f"{kind} would change {cells.REDEFINES[kind]}, and that does not happen here."

    return [Option(kind, kind in used, hints.get(kind, usual(kind))) for kind in cells.TITLES]


def _gain(comparison: Comparison, name: str) -> Gain:
    return next(iter(comparison[name].values()))


def _worth(gain: Gain) -> float:
    return 0.0 if gain.verdict in ("disagrees", "unreliable") else gain.variance_ratio


def _told(gain: Gain) -> str:
    ratio = f"In a run, the variance ratio is {factor(gain.variance_ratio)}"
    return {
        "disagrees": "In a run, it gives the wrong answer.",
        "unreliable": "In a run, its error cannot be trusted.",
        "unclear": f"{ratio}, which cannot be told from 1.",
    }.get(untimed.verdict(gain), f"{ratio}.")
