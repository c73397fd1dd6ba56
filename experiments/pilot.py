"""What a step may do to fit itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, TypeVar

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.declared.series import Series
from vrtkit.experiments.editing import declaring, names, tiers
from vrtkit.experiments.editing.dependence import Dependence
from vrtkit.experiments.editing.inputs import as_input
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.editing.unwrapping import (
    facets_of,
    term_of,
    value_of_editor,
    weighted_term_of,
)
from vrtkit.experiments.editing.view import View
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.fits.log import Log
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.outcomes import Outcomes, outcomes, probed
from vrtkit.experiments.running import stand_ins
from vrtkit.experiments.running.findings import Findings, Opinion
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.running.regions import located
from vrtkit.experiments.running.run import Run
from vrtkit.experiments.sampling.given import Chosen
from vrtkit.experiments.sampling.sample import Sample
from vrtkit.experiments.sampling.trees.forest import Forest
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

T = TypeVar("T")


class Pilot:
    """What a transformation's `tune` method is given.

    Pilot runs have streams of their own, and never enter the estimate. They are paid for out of the
    plan, and may use half of it in all.
    """

    def __init__(self, pilots: Pilots, log: Log | None = None, runs: int = 1) -> None:
        self._pilots, self._log, self._runs = pilots, log, runs

    def _run(self, run: Callable[[], T]) -> T:
        return self._log.recall(self._pilots, run) if self._log else run()

    @property
    def planned(self) -> int:
        """The replications that the run may use; under a Precision, a typical number."""
        return self._pilots.planned // self._runs

    @property
    def remaining(self) -> int:
        """The replications that pilots may still use."""
        return self._pilots.remaining // self._runs

    def reserving(self, replications: int) -> AbstractContextManager[None]:
        """Within a `with` block, keep so many replications out of `remaining`."""
        return self._pilots.reserving(require.whole(replications, "The reserve", 0) * self._runs)

    def generator(self) -> np.random.Generator:
        """Random numbers for a fit that needs its own. They are new after each pilot run."""
        return np.random.default_rng([self._pilots.seed, self._pilots.runs])

    def warn(self, text: str, *, doubt: bool = False) -> None:
        """Add a warning to the result. With `doubt`, its estimates are not `reliable`."""
        self._pilots.notices.append(Notice(str(text), bool(doubt)))

    def sample(self, experiment: View, replications: int) -> Sample:
        """The inputs and outputs of a pilot run of the experiment."""
        return self._run(lambda: self._pilots.sample(facets_of(experiment), replications))

    def evaluate(
        self,
        term: Term,
        replications: int,
        *,
        distributions: Mapping[str, Any] | None = None,
        scores: Mapping[str, Any] | None = None,
    ) -> Outcomes:
        """One of `experiment.statistics.terms()`, in independent replications.

        The inputs named in `distributions` are drawn from those. The inputs named in `scores` are
        made from those standard normal values, of shape (replications, *shape), and are not drawn.
        """
        facets, own = term_of(term)
        if distributions:
            inputs = {name: as_input(each) for name, each in facets.inputs.items()}
            facets = facets.replace(inputs=declaring.replaced(distributions, inputs))
        given = _scores(facets, scores or {}, replications)
        uniforms = {name: tails.from_scores(z) for name, z in given.items()}
        frame = partial(self._pilots.frame, facets, replications, uniforms)
        return self._run(lambda: outcomes(facets, own, frame()))

    def probe(
        self, term: Term, scores: Mapping[str, Any], *, direct: bool = False, lenient: bool = False
    ) -> Outcomes:
        """As `evaluate` at these `scores`, but on the run's workers, and with no `inputs` kept.

        With `direct`, the scores go round any rotation, and no output reruns the model. With
        `lenient` no output does either, and a row where the model fails is outside the event.
        """
        facets, own = weighted_term_of(term, direct, lenient)
        shapes = [np.shape(z) for z in scores.values()] if isinstance(scores, Mapping) else []
        if not (count := shapes[0][0] if shapes and shapes[0] else 0):
            raise DefinitionError("A probe takes a mapping from inputs to rows of normal scores.")
        for name in (name for name in scores if name in facets.outputs.streams):
            raise DefinitionError(f"{name!r} is a stream, so it has no set of scores.")
        chosen = Chosen(_scores(facets, scores, count), bool(direct))
        return self._run(lambda: probed(facets, own, self._pilots.readings(facets, count, chosen)))

    def forest(
        self,
        term: Term,
        roots: int,
        rows: int,
        dependence: Dependence | None = None,
        *,
        reads: Iterable[str] | None = None,
    ) -> AbstractContextManager[Forest]:
        """For a `with` block: trees, as in `plan.branch`, that may take so many rows in all.

        Their `outputs` are those that it `reads`, by default the term's, and clones are made as in
        this `dependence`. No checkpoint can store them, so grow them within `once`.
        """
        facets, own = weighted_term_of(term, True)
        if dependence is not None:
            clones = value_of_editor(dependence).clones
            facets = facets.replace(dependence=evolve(facets.dependence, clones=clones))
        read = names.numbers(facets, require.names(reads or own.reads), "a tree")
        return self._pilots.forest(facets, roots, require.whole(rows, "rows"), read)

    def once(self, key: Hashable, fit: Callable[[Pilot], T]) -> T:
        """What `fit(pilot)` returns, which should be plain data. Steps with one key share it.

        A checkpoint stores that, and not the pilot runs behind it.
        """
        pilots = self._pilots

        def fitted() -> tuple[T, int, dict[str, Any]]:
            before, pilots.findings = pilots.findings, Findings()
            try:
                if key not in pilots.shared:
                    pilots.shared[key] = fit(Pilot(pilots, None, self._runs))
                return pilots.shared[key], pilots.runs + 1, pilots.findings.as_json()
            finally:
                pilots.findings = before

        pilots.shared[key], pilots.runs, findings = self._run(fitted)
        pilots.findings.absorb(Findings.from_json(findings))
        return pilots.shared[key]

    def expect(self, term: Term, method: str, value: float, low: float, high: float) -> None:
        """Give a second opinion on a term. A run far outside its ends is not `reliable`."""
        opinion = Opinion(repr(term), str(method), float(value), float(low), float(high))
        self._pilots.findings.opinions.append(opinion)

    def locate(self, term: Term, event: str, shares: Any, scores: Mapping[str, Any]) -> None:
        """Have the result report where an event happens: about these scores, one row for each."""
        facets, shares = term_of(term)[0], np.array(require.numbers(shares, "the shares"))
        given = _scores(facets, scores, len(shares))
        self._pilots.findings.regions += located(facets, str(event), shares, given)

    def variances(self, experiment: View, replications: int) -> dict[str, Array]:
        """For each statistic, (p·σ)² in each of the plan's sampled strata, up to a common factor.

        σ is the standard deviation of one unit, after any weights and controls. For an array, the
        strata are on the last axis, and each element is there under its own name too.
        """
        facets = facets_of(experiment).untiered
        # Randomisations of a point set are too few to show each stratum's spread.
        facets = facets.replace(
            dependence=evolve(facets.dependence, point_sets=FrozenMap(), randomisations=None),
            plan=evolve(facets.plan, shares=(1.0,) * len(facets.cells)),
            statistics=evolve(facets.statistics, stratified=True),
        )
        return self._run(partial(self._variances, facets, replications))

    def _variances(self, facets: Facets, replications: int) -> dict[str, Array]:
        found = {}
        for name, each in self._pilots.run(facets, replications, Run).analyses().items():
            with np.errstate(all="ignore"):
                slope = each.fit.direction(each.linear)[0]
                found[name] = each.fit.design.by_cell(slope) * each.fit.design.count
        for name, shape in facets.elements.shapes.items():
            found[name] = np.reshape(
                [found[each] for each in facets.elements.names(name)], (*shape, -1)
            )
        return found

    def cost(self, experiment: View, stand_in: str) -> float:
        """A stand-in's measured cost, in runs of the experiment's own model.

        A model is timed once in a process, outside the plan. So measure within `once`, or a run
        that is resumed may find another cost.
        """
        facets = facets_of(experiment)
        return stand_ins.cost(facets, tiers.known(facets, stand_in), self.planned)

    def compare(
        self,
        experiment: View,
        replications: Mapping[tuple[str, ...], int],
        costs: Mapping[str, float],
    ) -> list[dict[str, Array]]:
        """Run groups of models on common inputs, about so often each, at these `costs` by model.

        For each group it gives each statistic's first-order part, as (models, units). That is
        taken about the estimate from the first group's first model, after weights and controls.
        """
        facets, each = facets_of(experiment), [sum(map(costs.__getitem__, g)) for g in replications]
        found = stand_ins.plain(
            facets, tiers.tiers(facets, replications, replications.values(), each)
        )
        size = math.ceil(np.dot(each, list(replications.values())))
        return self._run(lambda: self._pilots.run(found, size, stand_ins.Comparing).influences())

    def series(self, experiment: View, replications: int) -> dict[str, list[Series]]:
        """The models' series that the statistics rest on, from crude replications.

        If fewer than two are asked for, they are those of the models' trial, which cost nothing.
        """
        facets, found = facets_of(experiment), dict[str, Array]()
        models, crude = facets.outputs.models, evolve(facets.crude, tolerant=facets.tolerant)
        if replications >= 2:
            found |= self._run(lambda: self._pilots.sample(crude, replications).outputs)
        else:
            for model in models:
                found |= zip(model.names, model.trial.outputs.values(), strict=True)
        read = {ref.name for ref in facets.outputs.upstream(facets.columns.refs)}
        return {name: list(found[name]) for m in models for name in m.series if name in read}


def _scores(facets: Facets, scores: Mapping[str, Any], replications: int) -> dict[str, Array]:
    for name, z in scores.items():
        if name not in facets.inputs:
            raise unknown_name("input", name, facets.inputs)
        shape = (replications, *facets.inputs[name].shape)
        if np.shape(z) != shape or not np.isfinite(z).all():
            raise DefinitionError(
                f"The scores of {name!r} must be finite numbers of shape {shape}."
            )
    return {name: np.asarray(z, float).reshape(replications, -1).T for name, z in scores.items()}
