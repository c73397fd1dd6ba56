"""What the steps for rare events fit, as the plain data of their `fitted=` arguments."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from attrs import asdict, evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.steps.probing.landscape import scored
from vrtkit.transforms.steps.rare import kriging
from vrtkit.transforms.steps.rare.goals import Goal, goals
from vrtkit.transforms.steps.rare.kriging import Echo, Kriging, Learner
from vrtkit.transforms.steps.rare.lines import ROWS, Fan
from vrtkit.transforms.steps.rare.patches import Patchwork
from vrtkit.transforms.steps.rare.scenes import Scene, allowance
from vrtkit.transforms.steps.rare.survey import Survey
from vrtkit.transforms.steps.rare.terrain import Terrain
from vrtkit.transforms.steps.rare.trees import Ladder

T = TypeVar("T")
Data = dict[str, Any]
_MOST_GOALS, _TEST_ROWS = 4, 40


def _made(given: Any, make: Callable[[Any], T]) -> T | None:
    try:
        return None if given is None else make(given)
    except DefinitionError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise DefinitionError("fitted= takes what the advisor's code has in that place.") from None


def _patchwork(given: Any) -> Patchwork:
    return Patchwork.from_data(given)


def _kriging(given: Any) -> Kriging | None:
    return None if given is None else Kriging(**given)


@frozen(kw_only=True)
class Proposal:
    """For the scores of these `inputs`, with any `surrogate` that it was fitted to."""

    inputs: tuple[str, ...] = field(converter=require.names)
    patches: Patchwork = field(converter=_patchwork)
    surrogate: Kriging | None = field(default=None, converter=_kriging)
    log_chance: float = field(default=0.0, converter=float)
    reach: float = field(default=math.inf, converter=float)

    @property
    def law(self) -> Patchwork:
        return evolve(self.patches, reach=self.reach)

    @property
    def echo(self) -> Echo | None:
        return Echo(self.law, self.surrogate, self.log_chance) if self.surrogate else None


def ladder(given: Any) -> Ladder | None:
    return _made(given, lambda own: Ladder(**own))


def fan(given: Any) -> Fan | None:
    return _made(given, lambda own: Fan(**own))


def proposals(given: Any) -> tuple[Proposal, ...] | None:
    return _made(given, lambda own: tuple(Proposal(**each) for each in own))


def ladder_data(found: Ladder) -> Data:
    return {name: x for name, x in asdict(found).items() if x}


def only_goal(experiment: Experiment, statistics: Iterable[str] | None) -> tuple[Goal, Term]:
    found = goals(experiment, statistics)
    if all(x.chance for x in found) and len({(x.output, x.sign) for x in found}) == 1:
        # The levels to the furthest quantile serve the nearer ones too.
        return min(found.items(), key=lambda pair: pair[0].chance or 1)
    if len(found) > 1:
        raise DefinitionError(
            "It aims at one rare event, and the statistics have several: "
            f"{', '.join(map(repr, found.values()))}. Name the statistic."
        )
    return next(iter(found.items()))


def by_system(
    experiment: Experiment, statistics: Iterable[str] | None
) -> dict[tuple[str, ...], dict[Goal, Term]]:
    """The goals of each system, under the names of all the inputs whose scores they depend on."""
    found, aims = {}, goals(experiment, statistics)
    for system in experiment.systems.values():
        own = {x: t for x, t in aims.items() if set(scored(experiment, t)) & set(system.values())}
        own = dict(list(own.items())[:_MOST_GOALS])
        if names := tuple({n: 0 for term in own.values() for n in scored(experiment, term)}):
            found[names] = own
    if not found:
        raise DefinitionError(
            "No input behind the statistics has a set of scores: each is a stream, a trace or "
            "fixed. For streams, use vr.cross_entropy or vr.path_splitting."
        )
    return found


def proposal_data(
    names: Iterable[str], surveys: Iterable[Survey], surrogate: Kriging | None = None
) -> list[Data]:
    """One proposal for them all, or none if none found anything."""
    if not (found := [each for each in surveys if each.sites]):
        return []
    data: Data = {
        "inputs": list(names),
        "patches": [x for y in found for x in y.proposal().as_data()],
    }
    reach = max(each.proposal().reach for each in found)
    data |= {"reach": reach} if reach < math.inf else {}
    learnt = surrogate and {"surrogate": surrogate.as_data(), "log_chance": found[0].log_chance}
    return [data | (learnt or {})]


def shaped(experiment: Experiment, statistics: Iterable[str] | None, pilot: Pilot) -> list[Data]:
    systems, found = by_system(experiment, statistics), []
    rows = allowance(pilot, sum(map(len, systems.values())))
    for names, aims in systems.items():
        scenes = (Scene(experiment, *aim, pilot, names) for aim in aims.items())
        found += proposal_data(names, [scene.surveyed(rows) for scene in scenes])
    return found


def learnt(scene: Scene, terrain: Terrain) -> tuple[Survey, Kriging | None]:
    """By a surrogate, if the model's own rows bear out its proposal, or else by a plain survey."""
    rows, found = min(terrain.spare // 2, kriging.MOST_POINTS), None
    learner = Learner(terrain, scene.goal.chance)
    with terrain.reserving(terrain.spare - rows), suppress(np.linalg.LinAlgError):
        found = learner.learn() if rows >= kriging.FEWEST_POINTS else None
    if found and found[0].arrived and learner.is_borne_out(found[0], min(_TEST_ROWS, rows // 4)):
        scene.tell(found[0], learner.threshold)
        return found
    scene.tell(survey := Survey(terrain, scene.goal.chance).run())
    return survey, None


def by_surrogate(
    experiment: Experiment, statistics: Iterable[str] | None, pilot: Pilot
) -> list[Data]:
    scene = Scene(experiment, *only_goal(experiment, statistics), pilot)
    survey, surrogate = learnt(scene, scene.terrain(allowance(pilot, share=0.5)))
    return proposal_data(scene.inputs, [survey], surrogate)


def fan_data(scene: Scene, survey: Survey) -> Data | None:
    if not survey.sites or scene.pilot.remaining < ROWS * len(survey.sites):
        return None
    found = Fan.across(list(scene.inputs), survey.sites, lambda z: scene.heights(z, True)).as_data()
    heights = survey.terrain.heights
    stepped = not scene.goal.reading.event or len(set(heights.tolist())) < len(heights) / 4
    return found | {"slopes": []} if stepped else found
