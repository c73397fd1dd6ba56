"""From a run's summary to each statistic's estimate, and the reasons to doubt it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from types import FunctionType

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.estimation import intervals
from vrtkit.experiments.estimation.adjustment import SURPRISE
from vrtkit.experiments.estimation.estimate import Estimate
from vrtkit.experiments.estimation.fit import Error, Fit, Linear
from vrtkit.experiments.estimation.orders import OrderTerm
from vrtkit.experiments.estimation.weights import WeightTail
from vrtkit.experiments.facets.normal_form import OverUnits
from vrtkit.experiments.facets.tabulation.columns import Column
from vrtkit.experiments.facets.tabulation.readings import CopulaRatio
from vrtkit.experiments.facets.terms import RANGES, Estimand, Order, Term, itself, ratio
from vrtkit.taxonomy.errors import ModelError

# By the Edgeworth expansion, a 95% t interval loses about 0.25 skew² of coverage: 1.5 points here.
_MOST_SKEW = 0.25
# From this Pareto shape on, the variance is infinite.
_MOST_SHAPE = 0.5
_FEWEST_FOR_SHAPE = 1000  # with fewer units, the fit is off by 0.2 or so
# A correlation ρ between batches hides 2ρ of the variance: one point of coverage here.
_MOST_CORRELATION = 0.05
# The runs that miss are those with no extreme randomisation, and they show too little of the skew.
# Past the limit, Willink's interval no longer grows with it.
_HIDDEN, _MOST_LEAN, _FEWEST_SKEWED = 1.5, 0.75, 8
_HEAVIER = "Choose a proposal with heavier tails, or pass defensive=0.1."
_LARGER = "Allow more replications, which lets pilots fit better, or try vr.splitting."


class Analysis:
    """One statistic of one run."""

    def __init__(
        self, name: str, fit: Fit, orders: Mapping[Term, OrderTerm], only: Estimand | None = None
    ) -> None:
        self._name, self.fit, self.orders = name, fit, orders
        self._statistics = fit.columns.statistics
        self._estimand, *others = [only] if only else self._statistics.ways(name)
        self._quantiles: list[intervals.Inverted] = []
        self._columns: list[Column] = []
        self._terms: list[Linear] = []
        for term in self._estimand.terms:
            if term in orders:
                found, inverted = orders[term].linear(fit)
                self._quantiles.append(inverted)
                self._columns.append(orders[term].columns[-1])
            else:
                self._columns.append(fit.columns.terms[term])
                found = fit.term(self._columns[-1])
            self._terms.append(found)
        self._uncontrolled = self._smooth()
        self.linear = self._given_controls(self._uncontrolled)
        self._agreement = 1.0
        if others:
            estimates = [Analysis(name, fit, orders, other).linear for other in others]
            self.linear, self._agreement = fit.combined(self.linear, estimates)

    def _smooth(self) -> Linear:
        values = np.array([term.value for term in self._terms])
        errors = np.array([self.fit.rough_error(term) for term in self._terms])
        try:
            value, gradient = self._estimand.form(values, errors)
        except Exception as error:
            raise ModelError(
                f"The function of statistic {self._name!r} raised {error!r} at or near the means "
                f"{values.tolist()}."
            ) from error
        known = self._statistics.known
        slope = gradient @ np.array([term.slope for term in self._terms])
        if known:
            total = Linear(known.totals[self._name], np.zeros(len(slope)))
            total = self.fit.given_success(total, self._columns[0])
            value, slope = value + total.value, slope + total.slope
        least = math.hypot(*(gradient * [term.least for term in self._terms]))
        return Linear(value, slope, least)

    def _given_controls(self, found: Linear) -> Linear:
        """Apply the controls that need no fitting: those in ratio form or with a coefficient."""
        pairs = zip(self._statistics.controls, self.fit.columns.controls, strict=True)
        for control, columns in pairs:
            if control.estimated:
                continue
            moved = self.fit.columns.given in columns[0].weights
            first, *rest = [self.fit.mean(column, normalised=moved) for column in columns]
            value = np.float64(first.value - sum(part.value for part in rest))
            slope = first.slope - sum(part.slope for part in rest)
            if control.coefficient is None:
                factor = control.mean / value
                found = Linear(
                    found.value * factor, (found.slope - found.value / value * slope) * factor
                )
            else:
                b = control.coefficient
                found = Linear(found.value - b * (value - control.mean), found.slope - b * slope)
        return found

    @property
    def terms(self) -> dict[str, tuple[float, float]]:
        """The value and the standard error of each term under the crude law, by its description."""
        pairs = zip(self._estimand.terms, self._terms, strict=True)
        known = self._statistics.known  # then a term is only its part in the sampled strata
        return {
            term.describe(): (found.value, self.fit.error(found).stderr)
            for term, found in pairs
            if not (term.scenario or known) and np.isfinite(found.slope).all()
        }

    @property
    def _tails(self) -> list[WeightTail]:
        columns, tails = self.fit.columns, self.fit.design.summary.tails
        found = [*self._columns, *filter(None, map(columns.normaliser, self._columns))]
        return [tails[columns.plain[column]] for column in found if column.weights]

    @property
    def _copula_hint(self) -> str:
        joined = any(isinstance(w, CopulaRatio) for column in self._columns for w in column.weights)
        return " Under a copula, move the joined inputs together, or use vr.cross_entropy." * joined

    @property
    def _is_probability(self) -> bool:
        return self._estimand.probability or (len(self._columns) == 1 and self._counts_hits)

    @property
    def _counts_hits(self) -> bool:
        indices = [self.fit.columns.plain[column] for column in self._columns]
        return self._estimand.linear and bool(self.fit.design.summary.binary[indices].all())

    @property
    def _is_quantile(self) -> bool:
        term = self._estimand.terms[0]
        return self._estimand.form is itself and isinstance(term, Order) and not term.tail

    @property
    def _beyond_sample(self) -> bool:
        return any(np.isinf(each.ends(0, 0, 1.96, 0.05)).any() for each in self._quantiles)

    def _over_units(self, over: OverUnits) -> float:
        slope, size = self.fit.direction(self.linear)
        estimates = self.linear.value + size * self.fit.design.departures(slope)
        try:
            return require.number(over.function(estimates), "Its value")
        except Exception as error:
            raise ModelError(
                f"The function {over.name}, given to over_units, failed on the {len(estimates)} "
                f"units' estimates of {self._name!r}: {error}"
            ) from error

    def _shape(self, value: float, error: Error, sequential: bool) -> intervals.Shape:
        layout = self.fit.design.layout
        if self._is_quantile and self.linear is self._uncontrolled and value == self.linear.value:
            return self._quantiles[0]
        if self._beyond_sample:
            return intervals.Unbounded()
        # Misses under a proposal put no bound on the probability under the crude law.
        trials = 0 if self._tails else layout.replications // layout.members
        if error.flat and self._is_probability and -1e-9 <= value <= 1 + 1e-9:
            return intervals.Unseen(trials)
        if error.flat and len(self._columns) == 2 and self._counts_hits and abs(value) <= 1:
            return intervals.Unseen(trials, least=-1)
        inside = self._is_probability and 0 < value < 1
        plain = intervals.Score() if inside else intervals.Symmetric()
        if isinstance(self._estimand.form, FunctionType) and self._estimand.form in RANGES:
            return intervals.Within(
                intervals.Leaning(plain, error.lean), *RANGES[self._estimand.form]
            )
        if layout.randomisations > _FEWEST_SKEWED and self._statistics.cautious:
            further = max(abs(error.lean), min(_HIDDEN * abs(error.lean), _MOST_LEAN))
            other = error.lean / (1 + sequential)
            return intervals.Leaning(plain, math.copysign(further, error.lean), other)
        few = layout.randomisations or layout.batches > 1
        return intervals.Leaning(plain, error.lean) if few else plain

    @cached_property
    def error(self) -> Error:
        defined = math.isfinite(self.linear.value) and np.isfinite(self.linear.slope).all()
        return self.fit.error(self.linear) if defined else Error(math.nan, 1, 0, False)

    def _in_sequence(self, leans: Sequence[float]) -> Error:
        """A run on point sets tends to stop in a round whose few units happen to look tame.

        Its earlier rounds show the skew that this one may hide. A quantile's width is the noisiest.
        """
        error = self.error
        usual = (sum(leans) + error.lean) / (len(leans) + 1)
        lean = max(usual, error.lean, key=abs)
        return evolve(error, lean=lean, df=max(error.df / 2, 1) if self._is_quantile else error.df)

    def estimate(self, trusted: bool, leans: Sequence[float] = ()) -> tuple[Estimate, list[Notice]]:
        """The estimate and its own notices. `trusted` says whether the run as a whole is.

        `leans` are those of its error in earlier rounds.
        """
        value, tails, error = self.linear.value, self._tails, self.error
        effective = min((tail.effective_size for tail in tails), default=None)
        if not math.isfinite(error.stderr):
            text = (
                f"{self._name!r} is undefined or overflows at the sample means, as when a "
                "denominator averages 0. If an event is rare, use importance sampling."
            )
            undefined = Estimate(value, math.inf, 1, False, effective, intervals.Unbounded(), 1)
            return undefined, [Notice(text, doubt=True, curable=True)]
        if error.flat and any(leans) and tails and self._statistics.normalised:
            # Widened lattices can converge past rounding in one round. It varied, and is not exact.
            noise = float(np.abs(self.linear.slope) @ self.fit.design.noise)
            error = evolve(error, stderr=max(error.stderr, noise), flat=False)
        notices = list(self._doubts(error))
        df = self.fit.design.variance_df(self.fit.direction(self.linear)[0])
        reliable = trusted and not notices
        error = self._in_sequence(leans) if leans and self._statistics.cautious else error
        stderr = error.stderr
        if over := self._statistics.over_units.get(self._name):
            # Only the mean is known to estimate θ. For any distance d from it, a normal error plus
            # d lies within t·√(stderr² + d²) at least as often as the error does within t·stderr.
            value = self._over_units(over)
            stderr = math.hypot(stderr, value - self.linear.value)
        shape = self._shape(value, error, bool(leans))
        return Estimate(value, stderr, error.df, reliable, effective, shape, df), notices

    def _doubts(self, error: Error) -> Iterator[Notice]:
        name, fit = self._name, self.fit
        if self._beyond_sample:
            text = (
                f"Too few replications lie beyond the quantile of {name!r} to bound it. Run more, "
                "or use importance sampling."
            )
            yield Notice(text, doubt=True, curable=True)
            return
        if self._is_quantile:
            # A quantile's error is that of its probability, even where the density is not defined.
            error = fit.error(fit.mean(self._columns[0]))
        controls = [columns[0] for columns in fit.columns.controls if len(columns) == 1]
        if error.flat and not self._quantiles and not set(self._columns) <= set(controls):
            yield Notice(self._flat(), doubt=True)
        if error.thin and not self._is_quantile:
            text = (
                f"The error of {name!r} comes from a few strata with few replications each, so the "
                "interval may be too narrow. Use fewer strata, or Neyman allocation."
            )
            yield Notice(text, doubt=True, curable=True)
        if self._agreement < SURPRISE:
            text = (
                f"The direct and indirect estimates of {name!r} are far apart. The relation is "
                "probably wrong, or holds only in the steady state, which biases the estimate."
            )
            yield Notice(text, doubt=True)
        correlation, noise = fit.design.autocorrelation(fit.direction(self.linear)[0])
        if not error.flat and correlation > max(_MOST_CORRELATION, 2.33 * noise):
            text = (
                f"Successive batches of {name!r} are correlated ({correlation:.2f}), so the "
                "interval is too narrow. Use longer runs, fewer batches or a longer warm-up."
            )
            yield Notice(text, doubt=True)
        if notice := next(filter(None, map(partial(self._of_weights, error), self._tails)), None):
            yield notice
            return
        # Even normal units show this much skew by chance when they are few.
        if abs(error.skew) > _MOST_SKEW + 2 * math.sqrt(6) / error.df:
            text = (
                f"The estimate of {name!r} rests on a few extreme replications (its skewness is "
                f"{error.skew:.2f}), so the interval may be too narrow. Run "
                f"{'for longer' if fit.design.layout.batches > 1 else 'more replications'}."
            )
            yield Notice(text, doubt=True, curable=True)
        elif (shape := self._own_shape(error)) > _MOST_SHAPE + 0.1:
            text = (
                f"The values of {name!r} have a heavy tail (Pareto shape {shape:.2f}), so the "
                "interval may be too narrow. Run many more replications, or sample by importance."
            )
            yield Notice(text, doubt=True)
        if self._estimand.form is ratio:
            below = self._terms[1]
            if abs(below.value) < 5 * fit.error(below).stderr:
                text = (
                    f"The denominator of {name!r} is within five standard errors of 0, so the "
                    "interval may be too narrow. Run more replications."
                )
                yield Notice(text, doubt=True, curable=True)
        elif not self._estimand.linear and not self._quantiles and self._bends(error):
            text = (
                f"The function of {name!r} is far from linear within two standard errors of the "
                "means, so the interval cannot be trusted. Run more replications."
            )
            yield Notice(text, doubt=True, curable=True)

    def _of_weights(self, error: Error, tail: WeightTail) -> Notice | None:
        name, columns = self._name, self.fit.columns
        trees = self._statistics.branched and not any(map(columns.ratios, self._columns))
        if not tail.count and not error.flat:
            text = (
                f"One term of {name!r} was 0 in every replication, so the proposal may have "
                "missed the outcomes that it comes from. Choose one that serves every term."
            )
            return Notice(text, doubt=True, curable=True)
        if tail.degenerate:
            text = (
                f"The estimate of {name!r} rests on {tail.effective_size:.3g} trees in effect, so "
                "the interval may be too narrow. Run more replications."
                if trees
                else f"The importance weights of {name!r} are degenerate: the effective sample "
                f"size is {tail.effective_size:.3g}. Choose a proposal nearer to the crude law."
                f"{self._copula_hint}"
            )
            return Notice(text, doubt=True, curable=True)
        # Trees are bounded, so they have a variance. So have bounded weights that are mostly alike.
        even = tail.effective_size > 0.4 * tail.count and all(
            map(columns.is_bounded, self._columns)
        )
        if not (trees or even) and (shape := tail.shape) > _MOST_SHAPE:
            joint = any(any(columns.joint_proposals(column)) for column in self._columns)
            text = (
                f"The weighted values of {name!r} have a heavy tail (Pareto shape {shape:.2f}; "
                "above 0.5 the variance is infinite), so the interval cannot be trusted. "
                f"{_LARGER if joint else _HEAVIER}{self._copula_hint}"
            )
            return Notice(text, doubt=True)
        return None

    def _own_shape(self, error: Error) -> float:
        """The Pareto shape of unweighted values that show some skew.

        The runs that miss a far tail show too little skew to warn of, and are the furthest out.
        """
        design = self.fit.design
        few = design.count.sum() < _FEWEST_FOR_SHAPE or len(design.weight) > 1
        if few or abs(error.skew) < _MOST_SKEW / 2 or self._tails:
            return 0.0
        return design.tail_shape(self.fit.direction(self.linear)[0])

    def _bends(self, error: Error) -> bool:
        """Whether the function leaves its tangent along a principal axis of the terms' errors."""
        values = np.array([term.value for term in self._terms])
        errors = np.array([self.fit.error(term).stderr for term in self._terms])
        sizes, axes = np.linalg.eigh(self.fit.correlation(self._terms))
        form = self._estimand.form
        try:
            middle, slope = form(values, errors)
            steps = (2 * axes * np.sqrt(np.abs(sizes))).T * errors
            bends = [form(values + s, errors)[0] - middle - slope @ s for s in (*steps, *-steps)]
        except (ArithmeticError, ValueError, TypeError):
            return True
        # That much is the bend of 1 / mean, five standard errors from its pole.
        return not np.abs(bends).max() <= 4 / 3 * error.stderr + 1e-12 * abs(middle)

    def _flat(self) -> str:
        summary = self.fit.design.summary
        index, rows = (
            self.fit.columns.plain[self._columns[0]],
            self.fit.design.layout.replications,
        )
        if self._is_probability and summary.hits[index] in (0, rows):
            return (
                f"{self._name!r} had {'only' if summary.hits[index] else 'no'} hits in {rows:,} "
                "replications, so the interval is only a bound. Run more, or use importance "
                "sampling to make the other outcome common."
            )
        return (
            f"{self._name!r} did not vary between independent units. Either the estimate is exact, "
            "or the run missed the rare outcomes that would have changed it."
        )
