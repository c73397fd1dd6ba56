"""From a survey of a program to the facets of an experiment on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Function, Parameter, Ref
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.facets.model import Model
from vrtkit.experiments.facets.normal_form import NormalForm
from vrtkit.experiments.facets.places import SPARE, Place
from vrtkit.experiments.facets.stages import Stages
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.programs import naming
from vrtkit.experiments.programs.program import Program
from vrtkit.experiments.programs.sites import Chain
from vrtkit.experiments.programs.survey import UNLIMITED, Survey
from vrtkit.experiments.programs.tallies import Drawn
from vrtkit.taxonomy.errors import ModelError, unknown_name

# Strata and point sets reach a place's leading draws. Over all the places, those must stay within
# the dimensions that Sobol' points have.
_MOST_LEADING, _USUAL_LEADING, _ALL_LEADING = 2048, 1024, 8192


@frozen(eq=False)
class Surveyed:
    """What the engine would otherwise run a trial to learn."""

    outputs: Mapping[str, Array]
    length: int
    notices: tuple[Notice, ...]
    noisy: bool


def captured(
    function: Callable[..., Any], plan: Allocation, asked: NormalForm | None, leave: tuple[str, ...]
) -> Facets:
    survey = Survey(function, leave, plan.budget)
    for name in (name for name in leave if name not in survey.left):
        raise unknown_name("place that seeds a generator", name, survey.watch.seeding_sites())
    if not survey.outputs:
        raise ModelError("The program returned no outputs.")
    found = survey.places()
    chains, room = {chain for chain, _ in found}, max(_ALL_LEADING // max(len(found), 1), 1)
    inputs, places, laws, routes = {}, list[Place](), [], dict[Chain, tuple[int, ...]]()
    for name, (key, drawn) in zip(naming.names(list(found)), found.items(), strict=True):
        (law, scores, words), counts = drawn.declared(), _counts(drawn, survey.replications)
        leading = _leading(counts, min(room, _MOST_LEADING))
        inputs[name] = Marginal(law, (leading,), law, UNLIMITED)
        marks = naming.marks(key, name, drawn.families, chains)
        routes[key[0]] = (*routes.get(key[0], ()), len(places))
        places.append(Place(name, words, float(np.mean(counts)), set(counts) == {leading}, marks))
        laws.append((law, scores))
    inputs[SPARE] = Marginal(uniform := Family("uniform"), (1,), uniform, UNLIMITED)
    program = Program(function, leave, FrozenMap(routes), tuple(laws))
    parameters = tuple(Parameter(name, Ref(name), positional=True) for name in inputs)
    bound = Function(program, parameters, vectorized=False, scope=program.scope)
    model = Model(bound, _tried(survey, places), tuple(inputs), places=tuple(places))
    return Facets(FrozenMap(inputs), Stages(tuple(inputs), (model,)), plan, asked)


def _counts(drawn: Drawn, replications: int) -> list[int]:
    return [drawn.counts[number] for number in range(replications)]


def _leading(counts: Sequence[int], most: int) -> int:
    """All the draws if they are always as many, or else a few more than were seen."""
    wanted = counts[0] if len(set(counts)) == 1 else math.ceil(1.25 * max(counts))
    return wanted if wanted <= most else min(_USUAL_LEADING, most)


def _tried(survey: Survey, places: Sequence[Place]) -> Surveyed:
    observed = sum(len(y[0].values) for y in survey.outputs.values() if y.dtype == object)
    length = math.ceil(sum(place.count for place in places)) + observed
    notices = (*survey.watch.notices(survey.repeats, bool(survey.drawn)), *survey.notices)
    noisy = not survey.repeats and bool(survey.watch.unreached(repeats=False))
    return Surveyed(survey.outputs, length, notices, noisy)
