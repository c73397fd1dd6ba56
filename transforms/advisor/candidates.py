"""The compositions worth trying, class by class, given what the pilots have shown."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import reduce
from operator import rshift

import numpy as np

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.editing import partition
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.laws.moments import moments
from vrtkit.transforms.advisor import learning, opening
from vrtkit.transforms.advisor.directions import directions
from vrtkit.transforms.advisor.pieces import CRUDE, Controls, Piece, piece, rounded
from vrtkit.transforms.advisor.trials import Bench, Trial
from vrtkit.transforms.steps import ea
from vrtkit.transforms.steps.inputs import is_turnable
from vrtkit.transforms.techniques import correlation
from vrtkit.transforms.techniques.stratification import stratified

_NOTABLE, _MOST_NAMED, _STRATA = 0.02, 3, 4
_FAVOUR = 1.4  # about one standard error of a pilot's variance


class Candidates:
    """What is learnt on one foundation. `controls` join every design, and cost no further run."""

    def __init__(self, bench: Bench, base: Trial, known_means: Mapping[str, float]) -> None:
        self._bench, self._experiment = bench, base.piece.trial(bench.experiment)
        self._facets = facets_of(self._experiment)
        # A program's place that always takes as many draws is as good as an array.
        places = (each for model in self._facets.outputs.models for each in model.by_stream.items())
        self._fixed = {name for name, place in places if place.fixed}
        self._rows = bench.rows(base)
        self.knowledge: list[str] = []
        self.explained = 0.0
        self._trend = learning.slopes(self._rows, self._rows.guide)
        self.shares = learning.shares(self._facets, self._trend)
        self._notable = [name for name, share in self.shares.items() if share > _NOTABLE]
        for name in self._notable[:5]:
            self.knowledge.append(f"{name} matters, and {self._direction(name)}")
        self.controls = self._controls(dict(known_means))

    def _direction(self, name: str) -> str:
        own, limit = self._trend.by_input[name], learning.CLEAR * self._trend.noise**0.5
        mixed = own.max() > limit and own.min() < -limit
        way = "rises" if own.sum() > 0 else "falls"
        how = "its elements push both ways" if mixed else f"the output {way} with it"
        return f"{how} ({self.shares[name]:.0%} of the variance)"

    def _controls(self, means: dict[str, float | None]) -> Controls:
        """AI and EI: the known means, and the inputs' fitted linear and quadratic parts."""
        facets, defined = self._facets, {}
        if "DR" in self._experiment.classes:
            # Away from the outcomes that it serves, a proposal's weights would make these wild.
            return Controls(FrozenMap(means))
        weights, explained = learning.controls(facets, self._rows)
        for power, own in enumerate(weights, start=1):
            plain = len(own) <= _MOST_NAMED and all(np.ptp(w) < 1e-12 for w in own.values())
            if plain and power == 1:
                means |= dict.fromkeys(own)
            elif own:
                name = f"{['linear', 'quadratic'][power - 1]} part"
                top = max(np.abs(w).max() for w in own.values())
                shaped = {
                    n: rounded((w / top).reshape(facets.inputs[n].shape)) for n, w in own.items()
                }
                defined[name] = piece("", ea.Centred, name, shaped, power=power)
                means[name] = 0
        self.explained = explained
        if explained > _NOTABLE:
            self.knowledge.append(f"simple functions of the inputs explain {explained:.0%}")
        streams = [n for n in self._rows.uniforms if n in facets.outputs.streams]
        usable = [
            n for n in streams if np.isfinite(moments(*facets.crude.inputs[n].joint)[1]).all()
        ]
        means |= dict.fromkeys(sorted(usable, key=lambda n: -self.shares[n])[:_MOST_NAMED])
        return Controls(FrozenMap(means), FrozenMap(defined))

    def _rotations(self) -> list[Piece]:
        """EA: the named constructions that fit, and then directions of our own where none does."""
        named, own, leaders = [], [], list(self._facets.leaders.values())
        for name in self._notable:
            given = self._facets.inputs[name]
            if not is_turnable(self._experiment.inputs[name]) or (
                given.stream and name not in self._fixed
            ):
                continue
            basis, first, whole = learning.best_basis(
                name, self._experiment.inputs[name], self._trend
            )
            label = {"principal_components": "PCA", "brownian_bridge": "bridge"}.get(basis, "")
            # Inputs on common numbers must turn together, or they would be common no more.
            target = self._facets.outputs.local(name) if leaders.count(name) > 1 else name
            fitting = piece(label, getattr(correlation, basis), target) if basis else CRUDE
            found = self._directions(name, whole) if first < 0.9 * whole else None
            if basis or found is not None:
                self.knowledge.append(f"one direction among the elements of {name} dominates")
            named.append(fitting)
            own.append(
                fitting
                if found is None
                else piece("rotation", ea.Steer, target, np.round(found, 5).tolist())
            )
        both = [reduce(rshift, pieces, CRUDE) for pieces in (own, named)]
        return list({each.code: each for each in both if each.parts}.values())

    def _directions(self, name: str, whole: float) -> Array | None:
        budget = self._bench.pilots.remaining // (3 * len(self._notable))
        found = directions(self._bench, self._facets, self._rows, name, budget)
        own = self._trend.by_input[name]
        return own[None] if found is None and whole > 0.8 * (own @ own) else found

    def _strata(self) -> Iterator[Piece]:
        """SA: strata of the input that matters most, each sampled by the spread that it showed."""
        inputs = self._facets.inputs
        single = {
            n for n, x in inputs.items() if not x.shape or (n in self._fixed and x.shape == (1,))
        }
        for name in single.intersection(self._notable[:1]):
            cuts = partition.cuts(self._facets, (name, 0), _STRATA, None)
            stratum = cuts.locate(self._rows.uniforms[name][0])
            if (
                self._rows.y.std() > 0
                and len(cuts) > 1
                and np.bincount(stratum, minlength=len(cuts)).min() >= 10
            ):
                spread = np.array([self._rows.y[stratum == j].std() for j in range(len(cuts))])
                shares = cuts.probabilities * np.maximum(spread / self._rows.y.std(), 0.2)
                allocation = [float(f"{share:.2g}") for share in shares / shares.sum()]
                yield piece("STRAT", stratified, name, len(cuts), allocation=allocation)

    def points(self) -> Piece:
        return opening.points(self._facets)

    def designs(self) -> list[tuple[Piece, float]]:
        """Each design and its prior, the likeliest first, as a small budget will not reach all."""
        points, pairs = self.points(), piece("AV", correlation.antithetic)
        nets = [*((turn >> points, _FAVOUR) for turn in self._rotations()), (points, 1.0)]
        monotone = sum(self.shares.values()) > 0.1
        # Pairs and hypercubes remove a trend at once, so a small pilot flatters them beside a net.
        found = [*nets, *[(nets[0][0] >> pairs, nets[0][1] / _FAVOUR**3)] * monotone]
        plain = [*self._strata(), *[pairs] * monotone, *[CRUDE] * bool(self.controls.means)]
        hypercube = piece("LHS", correlation.latin_hypercube), 1 / _FAVOUR**3
        return [*found, *((each, 1 / _FAVOUR**2) for each in plain), hypercube]
