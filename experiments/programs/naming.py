"""Names for places: the user's line, and as much more as it takes to tell two apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from vrtkit.experiments.programs.sites import Chain, Site

Key = tuple[Chain, int]  # and the number of the object that draws


def callers(chain: Chain, among: Collection[Chain]) -> tuple[Site, ...]:
    """The user's sites, out to the first that no other chain shares."""
    rivals = [other.user for other in among if other.user != chain.user]
    shared = (n for n in range(1, len(chain.user)) if all(r[:n] != chain.user[:n] for r in rivals))
    return chain.user[: next(shared, len(chain.user))]


def names(keys: Sequence[Key]) -> list[str]:
    """As "model.py:door:12 > helpers.py:draw:3": the caller first. Namesakes are numbered."""
    chains = {chain for chain, _ in keys}
    plain = [
        " > ".join(map(str, (*reversed(callers(chain, chains)), *chain.telling)))
        for chain, _ in keys
    ]
    totals, met, found = Counter(plain), Counter[str](), []
    for name in plain:
        met[name] += 1
        found.append(f"{name} #{met[name]}" if totals[name] > 1 else name)
    return found


def marks(
    key: Key, name: str, families: tuple[str, ...], among: Collection[Chain]
) -> tuple[Any, ...]:
    """What may survive an edit: the line as it stands, its text, its function, or just its law."""
    (chain, owner), sites = key, callers(key[0], among)
    texts, functions = (tuple(getattr(s, part) for s in sites) for part in ("text", "function"))
    inner = owner, tuple(site.function for site in chain.library)
    return (
        (name, texts, functions),
        (inner, texts, functions),
        (inner, tuple(site.text for site in chain.user[:2])),
        (inner, texts[0], functions[0]),
        (inner, texts),
        (inner, functions, families),
        (inner, functions),
        (inner, families),
    )
