"""Techniques: sequences of elemental transformations, closed under `>>`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import groupby
from typing import Any, ClassVar, NoReturn, Protocol, Self, TypeVar, runtime_checkable

from attrs import evolve, frozen

from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.kinds import TransformationClass
from vrtkit.taxonomy.knowledge import Knowledge
from vrtkit.taxonomy.notation import Notation, notation
from vrtkit.taxonomy.sketch import Sketch


@runtime_checkable
class Subject(Protocol):
    """What the taxonomy needs of an experiment."""

    @property
    def steps(self) -> tuple[Step, ...]:
        """The steps that made it."""

    def _after(self, step: Step) -> Self:
        """The experiment with the step's facet replaced."""

    def _lineage(self) -> Sequence[Self]:
        """The crude experiment, then the experiment after each step."""

    def _definition(self, lane: str) -> Sequence[Notation]:
        """One lane's random variables, line by line."""


S = TypeVar("S", bound=Subject)


@frozen
class Step:
    """A transformation in its place: with the knowledge it uses and the technique it serves.

    `label` is what it was called before that technique was named.
    """

    transformation: Transformation
    knowledge: tuple[Knowledge, ...] = ()
    technique: str = ""
    label: str = ""

    @property
    def kind(self) -> TransformationClass:
        return self.transformation.kind

    @property
    def name(self) -> str:
        return self.technique or type(self.transformation).__name__


class Technique(ABC):
    """A transformation from one experiment to another. Call it on an experiment to apply it.

    `a >> b` applies `a`, then `b`, and is a technique again.
    """

    @property
    @abstractmethod
    def steps(self) -> tuple[Step, ...]:
        """The elemental steps, in order."""

    @property
    def classes(self) -> tuple[TransformationClass, ...]:
        """The class of each step, in order."""
        return tuple(step.kind for step in self.steps)

    def named(self, name: str, *, labels: bool = True) -> Technique:
        """The same steps under one name, which tables, diagrams and errors then use.

        Each step keeps what it was called as its `label`, unless `labels` is False.
        """
        return Composition(
            tuple(
                evolve(step, technique=str(name), label=(step.label or step.name) if labels else "")
                for step in self.steps
            )
        )

    def using(self, *knowledge: Knowledge) -> Technique:
        """The same steps, with prior knowledge that they rest on. It enters at the first."""
        if not all(isinstance(item, Knowledge) for item in knowledge):
            raise DefinitionError("using() takes vr.known(text) or vr.suspected(text).")
        if not self.steps:
            raise DefinitionError("The identity has no step that could use knowledge.")
        first, *rest = self.steps
        return Composition((evolve(first, knowledge=first.knowledge + knowledge), *rest))

    def __call__(self, experiment: S) -> S:
        if not isinstance(experiment, Subject):
            raise DefinitionError(
                f"A technique applies to an Experiment, not to {type(experiment).__name__}. "
                "To combine two techniques, write a >> b."
            )
        for step in self.steps:
            experiment = experiment._after(step)
        return experiment

    def __rshift__(self, other: Technique) -> Technique:
        if not isinstance(other, Technique):
            hint = f" Did you mean {other.__name__}(...)?" if hasattr(other, "__name__") else ""
            raise DefinitionError(f">> joins two techniques, but its right side is not one.{hint}")
        if not self.steps or not other.steps:
            return self if self.steps else other
        return Composition(self.steps + other.steps)

    def __rrshift__(self, other: object) -> NoReturn:
        hint = f" Did you mean {other.__name__}(...)?" if hasattr(other, "__name__") else ""
        hint = " To apply one, write technique(experiment)." if isinstance(other, Subject) else hint
        raise DefinitionError(f">> joins two techniques, but its left side is not one.{hint}")

    def __str__(self) -> str:
        return title(self.steps) or "identity"


class Transformation(Technique):
    """An elemental transformation. Derive from one of its six subclasses."""

    kind: ClassVar[TransformationClass]
    _SETTING: ClassVar[str] = ""  # one of those in taxonomy.sketch
    # Where a released step's class has been corrected, checkpoints still know it by the old one.
    _RECORDED: ClassVar[str | None] = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        kinds = {vars(base)["kind"] for base in cls.__mro__ if "kind" in vars(base)}
        if len(kinds) != 1:
            raise DefinitionError(
                f"{cls.__name__} must belong to exactly one of the six classes. "
                "Write one transformation for each class and join them with >>."
            )
        if "describe" in vars(cls) and "_sketch" not in vars(cls):
            # A subclass's own words take the place of its parent's formula.
            cls._sketch = Transformation._sketch  # type: ignore[method-assign]

    @property
    def steps(self) -> tuple[Step, ...]:
        return (Step(self),)

    def describe(self) -> str:
        """What the facet becomes, in a line, for diagrams of a technique not yet applied."""
        return type(self).__name__

    def _sketch(self, sketch: Sketch) -> Sketch:
        """What it makes of the general experiment. By default, it adds what `describe` says."""
        return sketch.saying(self.kind, *map(notation, str(self.describe()).split("\n")))

    def tune(self, experiment: Any, pilot: Any) -> Any:
        """Refine the facet from pilot runs, as a run starts. Return its new value, or None."""
        return None


@frozen(repr=False)
class Composition(Technique):
    """Any number of steps, one after another."""

    _steps: tuple[Step, ...] = ()

    @property
    def steps(self) -> tuple[Step, ...]:
        return self._steps

    def __repr__(self) -> str:
        return f"<Technique {self}: {', '.join(self.classes) or 'no steps'}>"


def identity() -> Technique:
    """The technique that changes nothing.

    >>> identity().classes
    ()
    """
    return Composition()


def recorded(step: Step) -> str:
    """The class by which a step is tuned, and known to a checkpoint. If empty, it is neither."""
    own = step.transformation._RECORDED
    return str(step.kind) if own is None else own


def title(steps: Sequence[Step]) -> str:
    """The names of the techniques that the steps come from."""
    return " >> ".join(name for name, _ in groupby(step.name for step in steps))
