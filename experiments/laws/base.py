"""What every law offers.

A law covers all the positions of one input. Arrays are (positions, replications) throughout, so
that one position of many replications is contiguous.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws import tails

if TYPE_CHECKING:
    from vrtkit.experiments.laws.univariate import Univariate

Inverter = Callable[[Array], Array]


class Law(ABC):
    """The joint distribution of an input's positions."""

    @abstractmethod
    def inverter(self, rows: int, positions: int) -> Inverter:
        """A map from independent uniforms to variates, suited to a run of this size.

        The choice depends on the size alone, never on what is cached, so a seed fixes every bit.
        """

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """The log of the joint density or mass, one value for each replication."""

    @abstractmethod
    def marginals(self, position: int) -> tuple[Univariate, ...]:
        """The law of one position; for a mixture, its law under each component."""

    @abstractmethod
    def describe(self) -> str:
        """The law in a few words."""

    def mean(self, position: int) -> float:
        return self.marginals(position)[0].expectation

    @property
    def integer(self) -> bool:
        """Whether the model should receive integers."""
        return False

    @property
    def singular(self) -> bool:
        """Whether some positions are functions of others, so that there is no joint density."""
        return False

    def log_ratio(self, proposal: Law, x: Array) -> Array:
        """The log of this density over the proposal's, at values that the proposal drew."""
        return self.log_density(x) - proposal.log_density(x)

    def overwriter(self, rows: int, positions: int) -> Inverter:
        """As `inverter`, but free to write over the uniforms, which halves the memory touched."""
        return self.inverter(rows, positions)

    def score_inverter(self, rows: int, positions: int) -> Inverter:
        """As `inverter`, from independent standard normals."""
        invert = self.inverter(rows, positions)
        return lambda z: invert(tails.from_scores(z))
