"""What a run has to tell its user."""

from attrs import frozen


@frozen
class Notice:
    """A warning about one statistic, or about all of them.

    With `doubt`, the interval cannot be trusted. If it is also `curable`, more replications help.
    """

    text: str
    doubt: bool = False
    curable: bool = False
