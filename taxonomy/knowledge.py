"""Prior knowledge: what an analyst brings beyond the crude experiment."""

from attrs import field, frozen

from vrtkit.taxonomy.notation import Notation, notation


@frozen(repr=False)
class Knowledge:
    """A statement that makes a transformation possible (known) or reasonable (suspected).

    A false known statement biases the estimate. A false suspicion only costs variance.
    """

    _notation: Notation = field(converter=notation, alias="text")
    certain: bool

    @property
    def text(self) -> str:
        """The statement, in plain text."""
        return str(self._notation)

    def __repr__(self) -> str:
        return f"Knowledge(text={self.text!r}, certain={self.certain})"


def known(text: str | Notation) -> Knowledge:
    """Knowledge that the estimate relies on.

    >>> known("E[U] = 1/2").certain
    True
    """
    return Knowledge(text, certain=True)


def suspected(text: str | Notation) -> Knowledge:
    """Knowledge that only the gain relies on.

    >>> suspected("the delay grows with the service times").certain
    False
    """
    return Knowledge(text, certain=False)
