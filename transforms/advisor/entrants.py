"""The techniques that can serve a rare event, each as pilots fit it and forecast its variance."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import Factory, define, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.errors import CompositionError, DefinitionError, ModelError
from vrtkit.transforms.advisor.foundations import Foundations
from vrtkit.transforms.advisor.pieces import CRUDE, Piece, piece, written_law
from vrtkit.transforms.advisor.trials import Bench
from vrtkit.transforms.steps.probing.landscape import terms_of
from vrtkit.transforms.steps.rare import fits, ladders, scenes
from vrtkit.transforms.steps.rare.goals import Goal
from vrtkit.transforms.steps.rare.importances import Variable
from vrtkit.transforms.steps.rare.lines import Fan
from vrtkit.transforms.steps.rare.scenes import Scene
from vrtkit.transforms.steps.rare.streams import Tilts
from vrtkit.transforms.steps.rare.survey import Survey, at_worst
from vrtkit.transforms.steps.rare.terrain import Terrain
from vrtkit.transforms.steps.rare.trees import Ladder
from vrtkit.transforms.techniques import importance, rare

_LINES, _FEW_REGIONS, _WELL_KNOWN, _FLAT, _LINES_GAIN = 32, 4, 40, 2.5, 8
_CLOSE, _ON_POINTS = 10, 3  # below that variance, point sets should divide it by this


@frozen(eq=False)
class Entrant:
    """A technique, with the `variance` of one of its rows over the squared chance, from `rows`.

    It is judged by its `loss`: that, with what point sets should gain and wild weights may hide.
    """

    made: Piece
    variance: float
    loss: float
    rows: int
    points: bool = True


@define(eq=False)
class Entrants:
    """Each method tries one family, for the statistics that were `asked` for."""

    bench: Bench
    asked: tuple[str, ...]
    goal: Goal
    term: Term
    pilot: Pilot
    found: list[Entrant] = Factory(list)
    notes: list[str] = Factory(list)
    knowledge: list[str] = Factory(list)
    log_chance: float = 0.0

    @property
    def loss(self) -> float:
        return min((each.loss for each in self.found), default=math.inf)

    def _piece(self, name: str, make: Any, fitted: Any) -> Piece:
        """The fit goes through JSON, which leaves only numbers that Python can read back."""
        some = len(self.asked) < len(self.bench.facets.statistics.names)
        options = {"statistic": list(self.asked)} if some else {}
        return piece(name, make, **options, fitted=json.loads(json.dumps(fitted)))

    def _split(self, ladder: Ladder, rows: int) -> None:
        make = rare.path_splitting if ladder.variable else rare.splitting
        made = self._piece(make.__name__.replace("_", " "), make, fits.ladder_data(ladder))
        self.found.append(Entrant(made, ladder.variance, ladder.variance, rows, points=False))

    def by_surrogate(self, scene: Scene, terrain: Terrain) -> None:
        survey, surrogate = fits.learnt(scene, terrain)
        self._propose(scene, survey, len(terrain.heights), surrogate)

    def by_survey(self, scene: Scene, terrain: Terrain, first: Array) -> None:
        """A shaped proposal, lines and splitting. The climb gives an opinion on the others."""
        survey, findings = Survey(terrain, self.goal.chance), self.bench.pilots.findings
        scene.tell(survey.run(first, gives_up=True))
        if self._propose(scene, survey, len(terrain.heights)):
            self._by_lines(scene, survey)
        if survey.can_split:
            self._split(Ladder.of(survey.ascent), len(terrain.heights))
        best = min(self.found, key=lambda each: each.loss, default=None)
        if best and "IS" not in best.made.names:
            scene.expect_weighted(survey)
        if best and not best.points:
            # Splitting needs no scout, and the regions of a proposal that lost are unsure.
            findings.notices.clear()
            findings.regions.clear()
            scene.locate_hits(terrain.points[survey.ascent.hits], survey.ascent.threshold)

    def _propose(self, scene: Scene, survey: Survey, rows: int, surrogate: Any = None) -> bool:
        self.log_chance = survey.log_chance
        try:
            if len(points := survey.undefined[: min(self.pilot.remaining, 4)]):
                scene.heights(points)
        except ModelError as error:
            self.notes.append(f"No proposal is used, as the model failed under one. {error}")
            return False
        if not (data := fits.proposal_data(scene.inputs, [survey], surrogate)):
            return False
        named = ("surrogate", rare.active_surrogate) if surrogate else ("IS", rare.shaped_proposal)
        variance, count = min(survey.forecast, 1e12), len(self.bench.pilots.findings.regions) or 1
        loss = min(survey.feared, 1e13) / (_ON_POINTS if variance < _CLOSE else 1)
        self.found.append(Entrant(self._piece(*named, data), variance, loss, rows))
        self.knowledge.append(f"the outcomes that matter lie in {count} region{'s' * (count > 1)}")
        return True

    def _by_lines(self, scene: Scene, survey: Survey) -> None:
        """Where a proposal fits closely, boundaries may be flat enough for lines to do better."""
        known = all(site.effective >= _WELL_KNOWN for site in survey.sites)
        flat = known and len(survey.sites) <= _FEW_REGIONS and survey.forecast < _FLAT
        alone = self.term.output is None and len(terms_of(self.bench.experiment, self.asked)) == 1
        if not (
            flat and alone and min(self.pilot.planned // 6, self.pilot.remaining) > 16 * _LINES
        ):
            return
        before, data = self.pilot.remaining, fits.fan_data(scene, survey)
        with suppress(DefinitionError):
            fan, z = Fan(**(data or {})), survey.terrain.draw(_LINES)
            values = fan.integral(z, lambda x: ((h := scene.heights(x, True)) > 0, h))
            values /= math.exp(survey.log_chance)
            regions, variance = fan.regions(z)[0], 0.0
            for own in (values[regions == index] for index in np.unique(regions)):
                variance += (1 + fan.runs) * own.var() * len(own) / (_LINES - len(fan.roots))
            if 0.6 < values.mean() < 1.6:
                made = self._piece("line sampling", rare.line_sampling, data)
                loss, rows = _LINES_GAIN * variance / _ON_POINTS, before - self.pilot.remaining
                self.found.append(Entrant(made, variance, loss, rows))

    def by_levels(self, rows: int, variable: Variable | None = None) -> None:
        """Splitting, whose pilot gives an opinion on the others. Along paths, tilts come of it."""
        experiment, tilts = self.bench.experiment, Tilts(self.bench.experiment.inputs, self.term)
        aim, said = (experiment, self.goal, self.term, self.pilot), len(self.bench.pilots.notices)
        if variable:
            ladder, ascent = ladders.along_paths(*aim, rows, variable, tilts.start)
            self.knowledge.append(f"{variable.describe()} shows how near the event is")
        else:
            ladder, ascent = ladders.by_moves(*aim, rows)
        if ascent and ascent.is_telling:
            self.log_chance = self.log_chance or ascent.log_chance
            self._split(ladder, rows)
            scenes.expect(self.pilot, self.goal, self.term, ascent)
        del self.bench.pilots.notices[said:]  # levels that fall short are not used
        if variable and not self.goal.chance:
            tilts.refine(self.pilot, count := min(max(rows // 6, 100), 2000))
            self._by_tilts(tilts, count)

    def _by_tilts(self, tilts: Tilts, rows: int) -> None:
        inputs = self.bench.facets.inputs
        laws = {name: written_law(law, inputs[name]) for name, law in tilts.laws.items()}
        if tilts.variance < rows / 8 and all(laws.values()):
            with suppress(CompositionError):
                self.bench.apply(made := piece("IS", importance.importance_sampling, laws))
                self.found.append(
                    Entrant(made, tilts.variance, at_worst(tilts.variance, rows), rows)
                )
                self.log_chance = tilts.log_chance

    def by_cross_entropy(self, most: int) -> None:
        """What its pilots warn of is left to the run, which then fits it again."""
        pilots, said = self.bench.pilots, list(self.bench.pilots.notices)
        pilots.notices.clear()
        with pilots.reserving(max(pilots.remaining - most, 0)), suppress(ModelError):
            crude = self.bench.run(CRUDE, min(64, pilots.remaining // 8))
            ground = Foundations(self.bench, min(pilots.remaining // 8, 2048), crude, crude)
            ground.weight()
            seen, rows = ground.base.each[self.bench.statistic], ground.base.replications
            if ground.base is not crude and seen.effective > 4:
                variance = rows / seen.effective - 1
                self.found.append(
                    Entrant(ground.base.piece, variance, at_worst(variance, rows), rows)
                )
                chance = self.goal.chance or (seen.value if self.term.output is None else 0)
                self.log_chance = math.log(chance) if 0 < chance < 1 else self.log_chance
                self.knowledge += ground.knowledge
        pilots.notices[:] = said
