"""DI, dependence induction. Unless told which inputs, a step takes all that it can."""

from __future__ import annotations

from typing import Any

from attrs import Factory, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.editing.dependence import Dependence
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.uniforms import lattices, point_sets
from vrtkit.experiments.uniforms.generated import as_point_set
from vrtkit.experiments.uniforms.maps import Turn, reflect
from vrtkit.taxonomy.classes import DependenceInduction
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.notation import formula
from vrtkit.taxonomy.sketch import SYSTEMS, Sketch, among, antithetic, points, swap
from vrtkit.transforms.steps.inputs import in_words, is_random
from vrtkit.transforms.steps.levels.steps import Lend
from vrtkit.transforms.steps.rare.splits import MoveClones, ReplayClones

__all__ = [
    "Antithetic",
    "Common",
    "LatinHypercube",
    "Lattice",
    "Lend",
    "MoveClones",
    "Points",
    "ReplayClones",
    "Share",
    "Sobol",
    "Swap",
]

MOST_MEMBERS = 4096


def _size(value: Any) -> int:
    if require.whole(value, "size", least=2) > MOST_MEMBERS:
        raise DefinitionError(
            f"Groups of {value:,} are past the limit of {MOST_MEMBERS:,}. Use vr.latin_hypercube()."
        )
    return int(value)


@frozen
class Antithetic(DependenceInduction):
    """Run pairs with U and 1 − U, or larger groups with U + j / size, modulo 1."""

    inputs: tuple[str, ...] | None = field(default=None, converter=require.optional_names)
    size: int = field(default=2, kw_only=True, converter=_size)

    def dependence(self, experiment: Experiment) -> Dependence:
        turns = [Turn(j / self.size) for j in range(1, self.size)]
        maps = [reflect] if self.size == 2 else turns
        return experiment.dependence.couple(experiment.find(self.inputs), *maps)

    def describe(self) -> str:
        how = "pairs (U, 1 − U)" if self.size == 2 else f"groups U + j/{self.size} mod 1"
        return f"{how}: {in_words(self.inputs)}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, among(antithetic(self.size), self.inputs))


@frozen
class Swap(DependenceInduction):
    """Run pairs, in the second of which two inputs of equal size exchange their uniforms."""

    first: str = field(converter=require.name)
    second: str = field(converter=require.name)

    def dependence(self, experiment: Experiment) -> Dependence:
        firsts, seconds = (experiment.find(name) for name in (self.first, self.second))
        if len(firsts) != len(seconds):
            raise DefinitionError(
                f"Not every system has both {self.first!r} and {self.second!r}. "
                f"Name them in full, as in {firsts[0]!r}."
            )
        return experiment.dependence.swap(dict(zip(firsts, seconds, strict=True)))

    def describe(self) -> str:
        return f"pairs with numbers swapped: {self.first}, {self.second}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, swap(self.first, self.second))


@frozen
class Common(DependenceInduction):
    """Drive the inputs of the same name in all systems with the same uniforms."""

    _SETTING = SYSTEMS

    inputs: tuple[str, ...] | None = field(default=None, converter=require.optional_names)

    def dependence(self, experiment: Experiment) -> Dependence:
        dependence, namesakes = experiment.dependence, dict[str, list[str]]()
        for system in experiment.systems.values():
            for own, name in system.items():
                namesakes.setdefault(own, []).append(name)
        if self.inputs is None:
            groups = [group for group in namesakes.values() if len(group) > 1]
        else:
            groups = [g for n in experiment.find(self.inputs) for g in namesakes.values() if n in g]
        if not groups or min(map(len, groups)) < 2:
            what = repr(min(groups, key=len)[0]) if groups else "no input"
            raise DefinitionError(
                f"Common numbers pair inputs of the same name in several systems, and {what} has "
                f"{'no' if groups else 'a'} namesake. Join systems with vr.difference(a, b); for "
                "inputs whose names differ, use vr.di.Share."
            )
        for group in groups:
            given = [experiment.inputs[name] for name in group]
            # Systems that hold the same trace have it in common already.
            if any(map(is_random, given)) or any(x != given[0] for x in given):
                random = [name for name in group if is_random(experiment.inputs[name])]
                shared = group if self.inputs else random
                dependence = dependence.share(shared) if len(shared) > 1 else dependence
        return dependence

    def describe(self) -> str:
        return f"same U in every system: {in_words(self.inputs)}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, among(formula("$U_{i1} = U_{i2}$"), self.inputs))


@frozen
class Share(DependenceInduction):
    """Drive exactly these inputs, such as "a.service" and "b.repair", with the same uniforms."""

    inputs: tuple[str, ...] = field(converter=require.names)

    def dependence(self, experiment: Experiment) -> Dependence:
        found = experiment.find(self.inputs)
        if len(found) < 2:
            raise DefinitionError("It takes two or more inputs to share their numbers.")
        return experiment.dependence.share(found)

    def describe(self) -> str:
        return f"same U: {in_words(self.inputs)}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, among(formula("the same $U_i$"), self.inputs))


@frozen
class Points(DependenceInduction):
    """Take the uniforms from a randomised point set. The arguments are those of `vr.point_set`."""

    generator: point_sets.PointSet = field(converter=as_point_set)
    inputs: tuple[str, ...] | None = field(default=None, converter=require.optional_names)
    randomisations: int | None = field(default=None, kw_only=True, converter=require.randomisations)

    def dependence(self, experiment: Experiment) -> Dependence:
        found, count = experiment.find(self.inputs), self.randomisations
        return experiment.dependence.spread(found, self.generator, randomisations=count)

    def describe(self) -> str:
        return f"{self.generator.name} points: {in_words(self.inputs)}"

    def _sketch(self, sketch: Sketch) -> Sketch:
        return sketch.saying(self.kind, among(points(self.generator.name), self.inputs))


@frozen
class LatinHypercube(Points):
    """Take the uniforms from independent Latin hypercubes."""

    generator: point_sets.PointSet = field(default=point_sets.LatinHypercube(), init=False)


@frozen
class Sobol(Points):
    """Take the uniforms from independent scrambles of Sobol' points."""

    generator: point_sets.PointSet = field(default=point_sets.Sobol(), init=False)


@frozen
class Lattice(Points):
    """Take the uniforms from independent shifts of a rank-1 lattice, under any `tent` map."""

    tent: bool = field(default=True, kw_only=True, converter=bool)
    generator: point_sets.PointSet = field(
        default=Factory(lambda self: lattices.Lattice(self.tent), takes_self=True), init=False
    )
