"""What an EA step may do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing import names, tiers
from vrtkit.experiments.editing.editor import Editor
from vrtkit.experiments.editing.inputs import Input, as_input, marginal_of
from vrtkit.experiments.facets.functions import Function, Numbers, Parameter
from vrtkit.experiments.facets.rotations import Rotation
from vrtkit.experiments.facets.stages import Formula, LogRatio, Rerun, ratio_name
from vrtkit.experiments.sampling.sample import Tried
from vrtkit.taxonomy.errors import DefinitionError


class Outputs(Editor):
    """g, as stages that run only when something reads them. Each method returns an edited copy."""

    __slots__ = ()
    _FACET = "outputs"

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every output."""
        return self._facets.outputs.names

    @property
    def rotated(self) -> dict[str, str]:
        """For each input that is rotated, that rotation's label."""
        return {name: each.label for name, each in self._facets.outputs.rotations.items()}

    @property
    def stand_ins(self) -> tuple[str, ...]:
        """The names of the other models that can take the place of the experiment's own."""
        return tuple(self._facets.outputs.stand_ins)

    def inputs_of(self, stand_in: str) -> Mapping[str, Input]:
        """The inputs that a stand-in declares."""
        own = self._facets.outputs.stand_ins.get(tiers.known(self._facets, stand_in))
        return {
            name: as_input(x) for name, x in (own.facets if own else self._facets).inputs.items()
        }

    def stand_in(self, name: str, experiment: Any) -> Outputs:
        """Add the model of another crude experiment, or of the one that a function will return.

        Where `plan.tiers` has it run, its outputs take the place of those of the same names, and
        all later stages read them. Its inputs are its own until `dependence.lend` ties them.
        """
        stages = self._facets.outputs
        if not require.name(name) or name in stages.stand_ins:
            raise DefinitionError(f"A stand-in needs a name of its own, and {name!r} is taken.")
        stages = evolve(
            stages, stand_ins=stages.stand_ins | {name: tiers.stand_in(name, experiment)}
        )
        return self._edited(stages, "stand_in", name=name, experiment=experiment)

    def ratios(self, scenario: str | None = None) -> dict[str, str]:
        """For each input that has a log likelihood ratio, the name of that output."""
        found, held = {x: ratio_name(x, scenario) for x in self._facets.inputs}, self.names
        return {input: name for input, name in found.items() if name in held}

    def define(
        self,
        name: str,
        function: Callable[..., Any],
        *,
        reads: Iterable[str] | None = None,
        vectorized: bool = False,
    ) -> Outputs:
        """Add an output, or redefine one, as a function of inputs and earlier outputs.

        Its parameters name them, unless `reads` lists them in order. It is called as the model is,
        or with many rows at once whatever the model, if it is `vectorized`.
        """
        stages = self._facets.outputs
        system = stages.system_of(require.name(name))
        if reads is None:
            bound = stages.bind(function, system)
        else:
            given = tuple(Parameter(n, stages.variable(n), True) for n in require.names(reads))
            bound = stages.function(function, given, system)
        if vectorized and not bound.elementwise:
            bound = evolve(bound, vectorized=True)
        return self._edited(
            stages.followed_by(Formula(name, bound, Tried(self._facets, bound))),
            "define",
            function=function,
        )

    def of_uniforms(
        self, name: str, function: Callable[[Array], Any], places: Iterable[str]
    ) -> Outputs:
        """Add an output that is a function of the uniforms behind some elements, such as "x[3]".

        It gets them as one array (rows, places). They are independent and uniform whatever other
        steps do, so the output takes no weight, and its mean is the function's over the unit cube.
        """
        require.signature(function, f"The function {function!r}")
        found = tuple(names.place(self._facets, each) for each in require.names(places))
        bound = Function(function, (Parameter("U", Numbers("U", None, found), True),), True)
        formula = Formula(require.name(name), bound, Tried(self._facets, bound))
        stages = self._facets.outputs.followed_by(formula)
        return self._edited(stages, "of_uniforms", function=function)

    def rerun(
        self,
        name: str,
        function: Callable[[Array, Array, Callable[[Array], Array]], Any],
        *,
        reads: Iterable[str],
        moves: Iterable[str],
        runs: int,
    ) -> Outputs:
        """Add an output for which the model is run again, at other values of some inputs.

        In `function(z, y, run)`, z has the independent normal scores of the inputs that it `moves`,
        side by side as (rows, elements), and y the outputs that it `reads`, as (rows, outputs).
        `run(z)` gives those outputs at any other scores, with all else as it was. The function may
        call it so many `runs` times, and the plan pays for them all.
        """
        require.signature(function, f"The function {function!r}")
        facets, stages = self._facets, self._facets.outputs
        read = names.numbers(facets, require.names(reads), "a rerun")
        if stages.reruns_behind(ref for ref, _ in read):
            raise DefinitionError("An output that reruns the model cannot be rerun itself.")
        moved = names.inputs(facets, require.names(moves))
        for each in (n for n in moved if facets.inputs[n].stream or not facets.inputs[n].random):
            raise DefinitionError(
                f"{each!r} is a stream, a trace or a fixed parameter, so it has no scores to move."
            )
        stage = Rerun(require.name(name), function, moved, read, require.whole(runs, "runs", 0))
        return self._edited(stages.followed_by(stage), "rerun", function=function)

    def redirect(self, inputs: Iterable[str]) -> Outputs:
        """Have the model, functions and statistics read the outputs that have these inputs' names.

        Define each first, in its input's shape. Likelihood ratios, strata and controls whose means
        come from F still go by the input as it was drawn.
        """
        stages, found = self._facets.outputs, require.names(inputs)
        for name in found:
            ref = stages.output(names.inputs(self._facets, [name])[0])
            if ref.stage is None or stages.models_behind([ref]) or name in stages.streams:
                raise DefinitionError(
                    f"Define an output {name!r} first, from inputs alone. A stream has none."
                )
        return self._edited(stages.redirecting(found), "redirect", inputs=found)

    def ratio(
        self,
        input: str,
        distribution: Any = None,
        *,
        scenario: str | None = None,
        zero_outside: bool = False,
    ) -> Outputs:
        """Add the log of the input's crude density, or a scenario's, over the density sampled.

        That is whichever it has when the experiment runs, so a later DR leaves the ratio right.
        `zero_outside` declares that the outputs are zero wherever the law sampled does not reach.
        """
        if (distribution is None) != (scenario is None):
            raise DefinitionError("A ratio takes a distribution and its scenario, or neither.")
        stages, label = self._facets.outputs, scenario and require.name(scenario)
        for name in names.inputs(self._facets, [require.name(input)]):
            target = self._facets.crude.inputs[name]
            if distribution is not None:
                with require.naming(name):
                    target = marginal_of(as_input(target).replaced(distribution))
            ratio = LogRatio(ratio_name(name, label), name, target.law, bool(zero_outside))
            stages = stages.followed_by(ratio)
        options = {"scenario": scenario, "zero_outside": zero_outside}
        return self._edited(stages, "ratio", input=input, distribution=distribution, **options)

    def rotate(self, input: str, matrix: Any, *, label: str = "a rotation") -> Outputs:
        """Pass the normal scores of an array input's uniforms through an orthogonal matrix.

        The input keeps its law, but its leading uniforms now steer the directions in the matrix's
        first columns. Given only those, it is completed by reflections, which is much cheaper if
        they are few. A second rotation of the same input takes the place of the first.
        """
        stages, matrix = self._facets.outputs, np.asarray(matrix, dtype=float)
        flat = matrix.ndim == 2 and matrix.size
        if not flat or not np.allclose(matrix.T @ matrix, np.eye(matrix.shape[1]), 0, 1e-8):
            raise DefinitionError(
                f"The matrix for {input!r} is not orthogonal, so it would change the input's law."
            )
        rotation, found = Rotation(label, matrix), names.inputs(self._facets, [require.name(input)])
        stages = evolve(stages, rotations=stages.rotations | dict.fromkeys(found, rotation))
        return self._edited(stages, "rotate", input=input, matrix=rotation.matrix, label=label)
