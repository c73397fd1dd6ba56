"""The six classes as labels, and the facet of an experiment that each one redefines."""

from enum import StrEnum

LANES = ("Inputs", "Outputs", "Statistics")


class TransformationClass(StrEnum):
    """One of Nelson and Schmeiser's six classes. A member equals its two-letter string."""

    DR = "DR"
    DI = "DI"
    EA = "EA"
    SA = "SA"
    EI = "EI"
    AI = "AI"

    def __repr__(self) -> str:
        return self.value

    @property
    def facet(self) -> str:
        """The one attribute of an experiment that this class may replace."""
        return _FACETS[self]

    @property
    def lane(self) -> str:
        """The part of the experiment that the facet belongs to."""
        return LANES[list(TransformationClass).index(self) // 2]


_FACETS = {
    "DR": "inputs",
    "DI": "dependence",
    "EA": "outputs",
    "SA": "plan",
    "EI": "statistics",
    "AI": "arguments",
}
