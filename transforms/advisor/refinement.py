"""The learned steps, each fitted on the best design so far, and entered if it could help."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from operator import rshift

import numpy as np
from attrs import Factory, define, evolve

from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.errors import CompositionError, DefinitionError, ModelError
from vrtkit.transforms.advisor.contest import MS, TRIAL, Contest, Design
from vrtkit.transforms.advisor.pieces import CRUDE, piece
from vrtkit.transforms.advisor.trials import Bench, power_of_two
from vrtkit.transforms.steps import dr, ea
from vrtkit.transforms.steps.inputs import is_continuous, is_normal, is_turnable, is_unbounded
from vrtkit.transforms.steps.probing import directions, fits, landscape, profiles, surrogates
from vrtkit.transforms.steps.probing.landscape import FARTHEST, MOST_TERMS, Landscape, Space
from vrtkit.transforms.techniques import importance, learned

_LANDSCAPE, _LINES, _SURROGATE = 2 * MS, 7 * MS, 15 * MS  # what each fit takes besides its rows
_SMOOTH = 1.4  # the rate at which a net's variance falls, from which the model counts as smooth
_MOST_FOR_LATTICE, _MOST_WIDENED, _MOST_LINED, _FEWEST_PROBED = 24, 7, 2, 128


@define(eq=False)
class Refinement:
    """`design` is the best that has been built on the one that it was given."""

    contest: Contest
    design: Design
    knowledge: list[str] = Factory(list)

    def run(self) -> None:
        steps: list[Callable[[Experiment, list[Term]], None]]
        steps = [self._by_gradients, self._by_lattices, self._by_surrogate]
        for step in steps if not self._bench.facets.outputs.streams else ():
            # A fit takes the model where its inputs seldom go. If it fails there, it is left out.
            with suppress(ModelError, DefinitionError, CompositionError), np.errstate(all="ignore"):
                if self.contest.affords(0, TRIAL):
                    design = self.design
                    experiment = self._bench.apply(design.base >> design.turn >> design.lines)
                    terms = landscape.terms_of(experiment, self._bench.served[:MOST_TERMS])
                    step(experiment, list(terms.values())[:MOST_TERMS])
        self.contest.run_off()

    @property
    def _bench(self) -> Bench:
        return self.contest.bench

    def _enter(self, design: Design, shows: str, runs: int = 1, count: int | None = None) -> bool:
        """A fit has been paid for by now, so its pilot is run in any case."""
        contest, before = self.contest, self.design
        wins = contest.challenge(design, runs, count=count, forced=True)
        losses = {each.design: each.loss for each in contest.tried}
        # A design from elsewhere may lead, and yet be passed after a further step.
        behind = contest.best.design is not before and design in losses
        if wins or (behind and losses[design] < losses.get(before, np.inf)):
            self.design = design
        self.knowledge += [shows] * wins
        return wins

    @property
    def _is_smooth(self) -> bool:
        rates = [each.forecast.rate for each in self.contest.tried if each.design.points]
        return max(rates or [self.contest.best.forecast.rate]) >= _SMOOTH

    def _by_gradients(self, experiment: Experiment, terms: list[Term]) -> None:
        """A rotation, and lines if a term is flat somewhere."""
        free = [name for name in experiment.find() if is_turnable(experiment.inputs[name])]
        lined, pilot = self._can_line(experiment, terms), Pilot(self._bench.pilots)
        if not (free or lined):
            return
        # Where there are no gradients, finding the boundary takes several times the rows.
        stepped, width = self._bench.is_stepped, max(term.size for term in terms)
        rows = max(4 * self.contest.replications(), 1024) * (1 + stepped)
        rows = min(rows, 256 + (64 if stepped else 20) * (width + 1))
        rows = min(rows, pilot.remaining // 2 // len(terms))
        wanted = rows * len(terms) + self.contest.replications()
        if rows < _FEWEST_PROBED or not self.contest.affords(wanted, _LANDSCAPE + TRIAL):
            return
        with self.contest.paying(_LANDSCAPE):
            moved = {t: fits.movable(experiment, t, None) if lined else free for t in terms}
            own = {t: names for t, names in moved.items() if set(names) & set(t.inputs)}
            seen = [Landscape(experiment, t, names, pilot, rows) for t, names in own.items()]
            found = directions.active(experiment, [each for each in seen if each.is_ridged])
        turned = {key: x for key, x in found.items() if set(experiment.find(key)) <= set(free)}
        turns = [piece("rotation", ea.Steer, k, np.round(x, 5).tolist()) for k, x in turned.items()]
        design = evolve(self.design, turn=reduce(rshift, turns, CRUDE))
        # A small net shows little of what a rotation does. For normal inputs it can hardly harm.
        normal = all(is_normal(experiment.inputs[n]) for n in experiment.find(turned or None))
        design = evolve(design, prior=design.prior * ((1.4 if normal else 0.8) if turns else 1))
        # Where lines win by far, the rotation is spared a pilot of its own.
        if not (lined and seen and self._by_lines(design, seen)) and turns:
            self._enter(
                design, f"a few directions among the elements of {', '.join(turned)} dominate"
            )

    def _can_line(self, experiment: Experiment, terms: list[Term]) -> bool:
        facets = facets_of(experiment)
        edited = facets.statistics.weights or facets.statistics.conditionals
        if edited or facets.tolerant or facets.elements.shapes or facets.has_series:
            return False
        plain = len(terms) <= _MOST_LINED and all(map(fits.is_mean, terms))
        return plain and self._bench.is_flat_somewhere

    def _by_lines(self, design: Design, seen: list[Landscape]) -> bool:
        contest, fitted, runs = self.contest, {}, 1
        rows = 1600 if contest.best.forecast.nanoseconds < 1e5 * MS else 3600
        rows = min(rows, self._bench.pilots.remaining // 3 // len(seen))
        if rows < profiles.FEWEST_ROWS or not contest.affords((rows + 2000) * len(seen), _LINES):
            return False
        for each in seen:
            if each.floor is None or each.direction is None or not each.is_ridged:
                return False
            with contest.paying(_LINES):
                (along, profile), doubt = fits.fit_line(each, each.direction, rows)
            # A rare event may have other regions, which only cross-entropy looks for.
            if doubt or profile.kind == "smooth" or profile.is_rare:
                return False
            fitted[repr(each.term)] = {"along": dict(along), **fits.as_data(profile)}
            runs += profile.runs
        lines = piece("lines", learned.line_integration, list(self._bench.served), fitted=fitted)
        before = contest.best
        shows = f"{seen[0].term!r} is flat up to a boundary, along one direction"
        self._enter(evolve(design, lines=lines), shows, runs)
        return contest.best.loss < before.loss / 8

    def _by_lattices(self, experiment: Experiment, terms: list[Term]) -> None:
        """One with the tent for bounded inputs, and one on a widened law for a few of any kind."""
        inputs = {n: x for term in terms for n, x in landscape.scored(experiment, term).items()}
        size, contest, design = Space(inputs).size, self.contest, self.design
        if size > _MOST_FOR_LATTICE or design.lines.parts or not self._is_smooth:
            return
        if not all(map(is_unbounded, inputs.values())) and contest.affords(
            contest.replications(), TRIAL
        ):
            self._enter(evolve(design, points="lattice"), "the model is smooth")
        plain = not (facets_of(experiment).statistics.weights or self._bench.is_flat_somewhere)
        if not plain or size > _MOST_WIDENED or not all(map(is_continuous, inputs.values())):
            return
        # Its variance starts to fall fast at about 5 points for each dimension.
        fewest, whole = 4 * max(4.6**size, 128), contest.best.forecast.replications
        count = power_of_two(int(min(max(2 * fewest, whole / 64), 8 * fewest, whole / 24)))
        if count >= fewest and contest.affords(2 * count, 2 * TRIAL):
            with contest.paying(TRIAL / 2):
                try_extremes(self._bench, experiment, dr.WIDER)
            wide = design.base >> piece("widening", importance.widening, list(inputs))
            widened = evolve(design, base=wide, points="periodic")
            self._enter(widened, "the model is very smooth", count=count)

    def _by_surrogate(self, experiment: Experiment, terms: list[Term]) -> None:
        contest, facets, fitted = self.contest, facets_of(experiment), dict[str, object]()
        rough = self._bench.is_flat_somewhere or not (
            self._is_smooth or max(t.size for t in terms) <= 100
        )
        if (rough and facets.runs == 1) or facets.statistics.normalised or facets.columns.orders:
            return
        pilot = Pilot(self._bench.pilots, runs=facets.runs)
        # What lines leave is nearly quadratic. Elsewhere it wins less often than other steps.
        rows, degree, odds = (512, 4, 2.5) if facets.runs > 1 else (1024, surrogates.DEGREE, 0.5)
        rows *= 1 + (contest.best.forecast.nanoseconds > 5000 * MS)
        rows = min(rows, 4 * contest.replications(facets.runs), pilot.remaining // 2 // len(terms))
        cost, wanted = len(terms) * _SURROGATE * rows / 1024, (len(terms) + 1) * rows * facets.runs
        if rows < 2 * surrogates.FEWEST_ROWS or not contest.affords(wanted, cost, odds):
            return
        with contest.paying(cost):
            for term in terms:
                free = fits.free(experiment, term, None)
                found = free and surrogates.fit(experiment, term, free, pilot, rows, degree)
                fitted |= {repr(term): fits.as_data(found)} if found else {}
        if fitted:
            served = list(self._bench.served[:MOST_TERMS])
            surrogate = piece("surrogate", learned.surrogate_controls, served, fitted=fitted)
            design = evolve(self.design, surrogate=surrogate)
            self._enter(design, "a sparse polynomial follows the model closely", facets.runs)


def try_extremes(bench: Bench, experiment: Experiment, wider: float = 1) -> None:
    """Raise a ModelError unless the model runs as far out as any score could take it."""
    pilot = Pilot(bench.pilots)
    for term in landscape.terms_of(experiment, bench.served[:MOST_TERMS]).values():
        space = Space(landscape.scored(experiment, term))
        axes = np.eye(min(space.size, 32), space.size)
        signs = pilot.generator().choice([-1, 1], (32, space.size)) / max(space.size, 1) ** 0.5
        z = FARTHEST * wider * np.vstack([axes, -axes, signs])
        if space.size and len(z) <= pilot.remaining:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                pilot.probe(term, space.apart(z))
