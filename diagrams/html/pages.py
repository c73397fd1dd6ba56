"""The template environment that the course and the report share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from vrtkit.diagrams.palette import COLOURS
from vrtkit.experiments.basics import text
from vrtkit.taxonomy import cells

if TYPE_CHECKING:
    from jinja2 import Environment


def environment(*more: tuple[str, str]) -> Environment:
    """Templates come from here, and from `more` pairs of a package and a folder in it."""
    import jinja2

    folders = [("vrtkit.diagrams.html", "templates"), *more]
    found = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(*folder) for folder in folders]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.globals |= {"colours": COLOURS, "titles": cells.TITLES, "redefines": cells.REDEFINES}
    found.filters |= {"literal": text.literal, "tables": tables}
    return found


def tables(value: Any) -> list[text.Table]:
    """The tables that a value prints as, or none if it prints as something else."""
    if isinstance(value, text.Tabled):
        return [value._table()]
    return list(value._tables()) if hasattr(value, "_tables") else []
