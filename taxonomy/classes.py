"""The six base classes.

A subclass writes one method. It reads the experiment and returns the new value of one facet, and
the experiment takes nothing else from it. So a transformation cannot leave its class.
"""

from abc import abstractmethod
from typing import Any

from vrtkit.taxonomy.composition import Transformation
from vrtkit.taxonomy.kinds import TransformationClass


class DistributionReplacement(Transformation):
    """DR: new marginal distributions for the inputs, with the same dependence."""

    kind = TransformationClass.DR

    @abstractmethod
    def inputs(self, experiment: Any) -> Any:
        """Return `experiment.inputs` as a mapping in which some distributions are new."""


class DependenceInduction(Transformation):
    """DI: new dependence among the inputs, with the same marginal distributions."""

    kind = TransformationClass.DI

    @abstractmethod
    def dependence(self, experiment: Any) -> Any:
        """Return an edit of `experiment.dependence`."""


class EquivalentAllocation(Transformation):
    """EA: new functions from inputs to outputs, with the same sampling effort."""

    kind = TransformationClass.EA

    @abstractmethod
    def outputs(self, experiment: Any) -> Any:
        """Return an edit of `experiment.outputs`."""


class SampleAllocation(Transformation):
    """SA: a new allocation of sampling effort, with the same output functions."""

    kind = TransformationClass.SA

    @abstractmethod
    def plan(self, experiment: Any) -> Any:
        """Return an edit of `experiment.plan`."""


class EquivalentInformation(Transformation):
    """EI: new functions from outputs to statistics, with the same arguments."""

    kind = TransformationClass.EI

    @abstractmethod
    def statistics(self, experiment: Any) -> Any:
        """Return an edit of `experiment.statistics`."""


class AuxiliaryInformation(Transformation):
    """AI: a new set of arguments for the statistics, with the same functions."""

    kind = TransformationClass.AI

    @abstractmethod
    def arguments(self, experiment: Any) -> Any:
        """Return the set of input and output names that the statistics may read."""
