"""What an EI step may do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.basics.named import spaced
from vrtkit.experiments.declared.statistics import FITS, FORMS, Probability, Statistic, event_of
from vrtkit.experiments.editing import controls, names, partition
from vrtkit.experiments.editing.editor import Editor
from vrtkit.experiments.editing.terms import Term, average_of
from vrtkit.experiments.facets.model import qualified
from vrtkit.experiments.facets.normal_form import Conditional, InputCells, OutputCells, OverUnits
from vrtkit.experiments.facets.tabulation import elements
from vrtkit.experiments.facets.terms import Average, Estimand
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

_MOST_ELEMENTS = 4


class Statistics(Editor):
    """h, in normal form. Each method edits one part of it, and returns the edited copy."""

    __slots__ = ()
    _FACET = "statistics"

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every statistic."""
        return self._facets.statistics.names

    @property
    def reads(self) -> frozenset[str]:
        """The inputs and outputs that they read, which must be among the arguments."""
        return frozenset(self._facets.reads)

    def terms(self, statistic: str | None = None) -> tuple[Term, ...]:
        """The means and quantiles that a statistic is a function of, for a pilot to evaluate.

        For an array, they are those of a few elements from its first to its last.
        """
        found, form = names.statistic(self._facets, statistic), self._facets.columns.statistics
        some = spaced(found, _MOST_ELEMENTS)
        return tuple(Term(self._facets, term) for name in some for term in form.ways(name)[0].terms)

    def define(self, name: str, statistic: Statistic) -> Statistics:
        """Add a statistic, or redefine one."""
        form = self._facets.statistics.defining(name, statistic)
        return self._edited(form, "define", name=name, statistic=statistic)

    def condition(self, output: str | Probability, given: Callable[..., Any]) -> Statistics:
        """Average `given`, a conditional expectation, as in `vr.conditional_expectation`."""
        form, term = self._facets.statistics, self._average(output)
        if not any(term in estimand.terms for name in form.names for estimand in form.ways(name)):
            raise DefinitionError(
                f"No statistic uses {term.describe()}. A conditional expectation has the same mean "
                "as its output but another distribution, so it cannot serve a quantile or a "
                "probability of that output. For a probability, pass the vr.Probability itself, "
                "with a function that gives the conditional probability."
            )
        form = evolve(form, conditionals=form.conditionals | {term: Conditional(given)})
        return self._edited(form, "condition", output=output, given=given)

    def substitute(self, term: Term, output: str) -> Statistics:
        """Average an output in the place of one of the `terms` that has the same mean."""
        if not isinstance(term, Term) or not (own := average_of(term)):
            raise DefinitionError(f"An output can stand for a term that is a mean, not {term!r}.")
        form, added = self._facets.statistics, {own: Conditional(require.name(output))}
        if not any(own in way.terms for name in form.names for way in form.ways(name)):
            raise DefinitionError(
                f"{term!r} belongs to an array, and no output can stand for one of its elements. "
                "Ask for that element as a statistic of its own."
            )
        form = evolve(form, conditionals=form.conditionals | added)
        return self._edited(form, "substitute", term=term, output=output)

    def _average(self, output: str | Probability) -> Average:
        outputs, estimands = self._facets.outputs, self._facets.statistics.estimands
        pool = (*outputs.names, *self._facets.inputs)
        if isinstance(output, Probability):
            name = outputs.only(output.name, pool, "output")
            return Average(event=evolve(event_of(output), output=name))
        if require.name(output) not in pool and output in estimands:
            term, *others = estimands[output].terms
            if isinstance(term, Average) and not others:
                return term
        return Average(outputs.only(output, pool, "output"))

    def weight(self, input: str, log_ratio: str) -> Statistics:
        """Weight all that depends on the input by exp of the output named `log_ratio`."""
        form, added = (
            self._facets.statistics,
            {(None, require.name(input)): require.name(log_ratio)},
        )
        form = evolve(form, weights=form.weights | added)
        return self._edited(form, "weight", input=input, log_ratio=log_ratio)

    def weight_branches(self) -> Statistics:
        """Take each replication's value to be the sum over its tree's rows, by their weights."""
        return self._edited(evolve(self._facets.statistics, branched=True), "weight_branches")

    def combine(
        self, coefficients: Mapping[str, Iterable[Iterable[float]]] | None = None
    ) -> Statistics:
        """Add up the plan's tiers: in each, the mean of its first model less that of its second.

        `coefficients` maps statistics, or their elements, to a number for each model in each tier.
        Those of the experiment's own model must add up to 1, and those of each stand-in to 0.
        """
        found = {
            each: tuple(require.numbers(row, "coefficients") for row in rows)
            for name, rows in (coefficients or {}).items()
            for each in names.statistic(self._facets, name)
        }
        form = evolve(self._facets.statistics, combined=FrozenMap(found))
        return self._edited(form, "combine", coefficients=found)

    def given(self, log_weight: str) -> Statistics:
        """Weight every term by exp of this output, over its mean. θ is then under the weighted law.

        So is the stated mean of any control that is made from `outputs.redirect`'s inputs.
        """
        form = evolve(self._facets.statistics, given=require.name(log_weight), normalised=True)
        return self._edited(form, "given", log_weight=log_weight)

    def rescale(self, input: str, factor: float) -> Statistics:
        """Weight all that depends on the input by a constant, which is its likelihood ratio.

        That suits a law that has been truncated to where the outputs are not 0.
        """
        form, factor = self._facets.statistics, require.number(factor, "factor")
        if factor <= 0:
            raise DefinitionError(f"A likelihood ratio must be positive, not {factor:g}.")
        found = dict.fromkeys(names.inputs(self._facets, [require.name(input)]), factor)
        form = evolve(form, factors=form.factors | found)
        return self._edited(form, "rescale", input=input, factor=factor)

    def batch(self, batches: int) -> Statistics:
        """Compute the error from so many stretches of each run's series, as independent units."""
        form = evolve(self._facets.statistics, batches=require.batches(batches))
        return self._edited(form, "batch", batches=batches)

    def normalise(self) -> Statistics:
        """Divide every weighted mean by the mean weight."""
        return self._edited(evolve(self._facets.statistics, normalised=True), "normalise")

    def reweight(self, scenario: str, log_ratios: Mapping[str, str]) -> Statistics:
        """Add each statistic again, as "name | scenario", weighted by these inputs' log ratios."""
        form, scenario = self._facets.statistics, require.name(scenario)
        weights = {(scenario, require.name(x)): require.name(log) for x, log in log_ratios.items()}
        added = {
            f"{name} | {scenario}": estimand.under(scenario)
            for name, estimand in form.estimands.items()
            if estimand.terms[0].scenario is None
        }
        form = evolve(form, estimands=form.estimands | added, weights=form.weights | weights)
        return self._edited(form, "reweight", scenario=scenario, log_ratios=log_ratios)

    def weight_strata(self, means: Mapping[int, Any] | None = None) -> Statistics:
        """Weight each stratum's mean by its probability. `means` has those that are skipped."""
        form, means = evolve(self._facets.statistics, stratified=True), require.stratum_means(means)
        if means:
            form = evolve(form, known=partition.known(self._facets, means))
        return self._edited(form, "weight_strata", means=means)

    def poststratify(
        self,
        input: str,
        strata: int | None = None,
        *,
        boundaries: Iterable[float] | None = None,
        probabilities: Iterable[float] | None = None,
    ) -> Statistics:
        """Weight by strata found after the run. The arguments are as in `vr.poststratified`."""
        facets, outputs, name = self._facets, self._facets.outputs, require.name(input)
        strata, boundaries = require.strata(strata), require.boundaries(boundaries)
        probabilities = require.probabilities(probabilities)
        require.partition(strata, boundaries, probabilities)
        cells: list[InputCells | OutputCells]
        if probabilities:
            base = elements.split(outputs, name)[0]
            found = outputs.only(base, (*outputs.names, *facets.inputs), "output or input")
            found += name.removeprefix(base)
            chances = require.proportions(probabilities, "probabilities")
            cells = [OutputCells(found, boundaries or (), chances)]
        elif name in outputs.names and name not in facets.inputs:
            raise DefinitionError(
                f"{name!r} is an output, so its law is not in F. Give boundaries= and the "
                "strata's known probabilities=."
            )
        else:
            places = names.places(facets, name)
            cells = [partition.poststrata(facets, p, strata, boundaries) for p in places]
        cut = {"strata": strata, "boundaries": boundaries, "probabilities": probabilities}
        form = facets.statistics.poststratified(cells)
        return self._edited(form, "poststratify", input=input, **cut)

    def control(
        self,
        name: str | tuple[str, str],
        mean: Any,
        *,
        coefficient: float | None = None,
        form: str = "linear",
        fit: str = "regression",
    ) -> Statistics:
        """Subtract coefficient × (sample mean − known mean). By default it is fitted.

        An input's mean may be None, to take it from F. The rest is as in `vr.control_variates`. A
        control whose coefficient is given takes the place of an earlier one on the same variable.
        """
        key, found = require.control(name), self._facets.statistics
        form, fit = require.choice(form, "form", FORMS), require.choice(fit, "fit", FITS)
        if mean is not None:
            mean = require.mean(mean, f"The mean of {key!r}")
        if coefficient is not None:
            coefficient = require.number(coefficient, f"The coefficient of {key!r}")
        check_control(form, fit, given=coefficient is not None)
        added = [
            evolve(c, coefficient=coefficient, form=form)
            for c in controls.resolve(self._facets, key, mean)
        ]
        for control in (control for control in added if form == "ratio" and control.mean == 0):
            raise DefinitionError(
                f"The ratio form divides by the sample mean of {control.name!r}, whose mean is 0. "
                "Use the linear form."
            )
        found = evolve(found, stated=(*found.stated, *added))
        found = found if fit == "regression" else evolve(found, fit=fit)
        how = {"coefficient": coefficient, "form": form, "fit": fit}
        return self._edited(found, "control", name=key, mean=mean, **how)

    def relate(
        self, statistic: str, *via: Callable[..., float], weighted: bool = False
    ) -> Statistics:
        """Estimate a statistic through relations to others, as in `vr.indirect_estimation`."""
        form, name = self._facets.statistics, require.name(statistic)
        check_relations(via, weighted)
        if name in form.contrasts:
            raise DefinitionError(
                f"{name!r} is a difference, and a relation that holds in one system may not hold "
                f"in another. Name the one you mean: {form.contrasts[name]}."
            )
        known = {*form.names, *form.sides} - set(form.contrasts)
        if name not in known:
            raise unknown_name("statistic", name, sorted(known))
        system = self._facets.outputs.system_of(name)

        def part(parameter: str) -> Estimand:
            own = qualified(system, parameter)
            return form.ways(own)[0] if own in known else Estimand((Average(own),))

        ways = tuple(Estimand.of(f, list(map(part, require.named_by(f, "via")))) for f in via)
        ways = form.ways(name) + ways if weighted else ways
        return self._edited(evolve(form, indirect=form.indirect | {name: ways}), "relate", via=via)

    def over_units(
        self, function: Callable[[Array], float], statistic: str | None = None
    ) -> Statistics:
        """Report `function` of the units' own estimates, such as their median, for their mean.

        It gets an estimate from each randomisation of a point set, or else from each of 16 groups
        of independent units. It serves one `statistic`, or all. Its distance from the mean is added
        to the error, so the interval is honest for θ whatever the function, and is never narrower.
        """
        require.signature(function, "The argument of over_units")
        form = self._facets.statistics
        chosen = form.names if statistic is None else [require.statistic(statistic, form.names)]
        form = evolve(form, over_units=form.over_units | dict.fromkeys(chosen, OverUnits(function)))
        return self._edited(form, "over_units", function=function)


def check_control(form: str, fit: str, given: bool) -> None:
    if given and form != "linear":
        raise DefinitionError(f"The {form} form takes no given coefficients.")
    if fit != "regression" and form == "ratio":
        raise DefinitionError("The ratio form has no coefficient to fit, so it takes no fit=.")


def check_relations(via: Sequence[Callable[..., float]], weighted: bool) -> None:
    for function in via or (None,):
        require.named_by(function, "via")
    if len(via) > 1 and not weighted:
        raise DefinitionError("Several relations can only be combined: pass weighted=True.")
