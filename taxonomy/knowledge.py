"""Prior knowledge: what an analyst brings beyond the crude experiment."""

from attrs import field, frozen


@frozen
class Knowledge:
    """A statement that makes a transformation possible (known) or reasonable (suspected).

    A false known statement biases the estimate. A false suspicion only costs variance.
    """

    text: str = field(converter=str)
    certain: bool


def known(text: str) -> Knowledge:
    """Knowledge that the estimate relies on.

    >>> known("E[U] = 1/2").certain
    True
    """
    return Knowledge(text, certain=True)


def suspected(text: str) -> Knowledge:
    """Knowledge that only the gain relies on.

    >>> suspected("the delay grows with the service times").certain
    False
    """
    return Knowledge(text, certain=False)
