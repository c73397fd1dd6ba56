"""What a run has to tell its user."""

import re
from collections.abc import Iterable

from attrs import frozen


@frozen
class Notice:
    """A warning about one statistic, or about all of them.

    With `doubt`, the interval cannot be trusted. If it is also `curable`, more replications help.
    """

    text: str
    doubt: bool = False
    curable: bool = False


def condensed(texts: Iterable[str]) -> list[str]:
    """The texts, with one in the place of many that differ only in their numbers."""
    groups: dict[str, list[str]] = {}
    for text in texts:
        groups.setdefault(re.sub(r"-?\d[\d.,]*(e[-+]\d+)?", "", text), []).append(text)
    return [
        text
        for own in groups.values()
        for text in (
            own if len(own) < 3 else [f"{own[0]} So it is with {len(own) - 1:,} more elements."]
        )
    ]
