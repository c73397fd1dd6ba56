"""Axes in one style, on which users' names stay text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from vrtkit.taxonomy.errors import DefinitionError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Text that is given these is never read as mathtext or TeX.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def prepared(ax: Axes | None, title: str, x: str, y: str, height: float = 3.8) -> Axes:
    """The given axes or new ones, with their title and labels."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(6.4, height), layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise DefinitionError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    ax.set_title(title, fontsize="medium", **AS_TEXT)
    ax.set_xlabel(x, **AS_TEXT)
    ax.set_ylabel(y, **AS_TEXT)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], **options: Any) -> None:
    # Matplotlib drops a label that starts with an underscore, so the labels are set afterwards.
    handles = [handle for handle, _ in entries]
    options = {"fontsize": "small", "edgecolor": "none", "loc": "best"} | options
    box = ax.legend(handles, ["-"] * len(entries), **options)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, **AS_TEXT)
