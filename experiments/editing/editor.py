"""What the editors of four facets share.

The engine's values are internal and free to change. Users and steps get an editor in their place,
whose few operations are promised for good. It holds all six facets, so it can match names against
the inputs and outputs, and it lists the edits that were made, so a checkpoint can store them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

from attrs import frozen

from vrtkit.experiments.facets.facets import Facets


class Edit(NamedTuple):
    """A call of an editor's method."""

    method: str
    arguments: Mapping[str, Any]


@frozen(eq=False, repr=False)
class Editor:
    _FACET: ClassVar[str]

    _facets: Facets
    _edits: tuple[Edit, ...] = ()

    def _edited(self, value: object, method: str, /, **arguments: Any) -> Self:
        edits = (*self._edits, Edit(method, arguments))
        return type(self)(self._facets.replace(**{self._FACET: value}), edits)

    @property
    def _value(self) -> Any:
        return getattr(self._facets, self._FACET)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._value == other._value

    def __hash__(self) -> int:
        return hash(self._value)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._value!r}>"
