"""The places at which a captured program draws, and how those of two programs pair."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import field, frozen

SPARE = "other places"  # the stream of seeds, and of places that are first reached during a run


@frozen
class Place:
    """A stream's `name`, its `law` in words, and its mean `count` in a replication.

    It is `fixed` if every replication took just its leading draws. `marks` are what it may share
    with a place in another version of the program, the most telling first.
    """

    name: str
    law: str
    count: float
    fixed: bool
    marks: tuple[Any, ...] = field(repr=False)


def paired(systems: Sequence[Sequence[Place]]) -> list[dict[str, str]]:
    """For each system, the name under which each of its places shares numbers with the others'.

    Names alone would not do: after an edit, a line's number may belong to another draw.
    """
    known: dict[str, Place] = {}
    found = []
    for places in systems:
        names = _partners(places, known)
        for place in (place for place in places if place.name not in names):
            name = place.name
            while name in known:
                name += "′"
            names[place.name], known[name] = name, place
        found.append(names)
    return found


def _partners(places: Sequence[Place], known: Mapping[str, Place]) -> dict[str, str]:
    """Pair in order, wherever both sides have equally many that are alike in one mark."""
    names: dict[str, str] = {}
    for level in range(len(places[0].marks) if places else 0):
        groups: dict[Any, tuple[list[str], list[str]]] = {}
        for place in (place for place in places if place.name not in names):
            groups.setdefault(place.marks[level], ([], []))[0].append(place.name)
        for name in (name for name in known if name not in names.values()):
            groups.setdefault(known[name].marks[level], ([], []))[1].append(name)
        for own, theirs in groups.values():
            names |= dict(zip(own, theirs, strict=True)) if len(own) == len(theirs) else {}
    return names
