"""The proposal nearest in cross-entropy to a weighted sample of inputs.

A law with tilts takes the tilt that matches the sample's mean, position by position. Any other
continuous law is shifted in its normal score.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input, Stream
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.joint import Correlated, Mixed, independent, scores
from vrtkit.experiments.laws.moments import moments
from vrtkit.experiments.laws.tilting import Shifted, tilts
from vrtkit.transforms.steps.inputs import is_random, law_of

_MANY = 5


@frozen(eq=False)
class Points:
    """Each input's values (positions, points), and the points' weights, which sum to 1."""

    values: Mapping[str, Array]
    weights: Array

    @property
    def effective(self) -> float:
        return float(1 / np.square(self.weights).sum())

    def log_second_moment(self, crude: Mapping[str, Law], laws: Mapping[str, Law]) -> float:
        """That of Y·W under these proposals, but for a constant: the points have density |Y|·f."""
        ratios = sum(crude[name].log_ratio(law, self.values[name]) for name, law in laws.items())
        return float(np.logaddexp.reduce(ratios + np.log(self.weights)))

    def part(self, chosen: Array) -> Points:
        weights = self.weights[chosen]
        return Points({n: x[:, chosen] for n, x in self.values.items()}, weights / weights.sum())


def margins_of(law: Law, positions: int) -> list[Univariate]:
    return [law.marginals(position)[0] for position in range(positions)]


def can_fit(given: Input) -> bool:
    law, positions = law_of(given)
    if given.dependent:
        return not isinstance(given, Stream)
    if not is_random(given) or isinstance(law, Mixed) or law.singular:
        return False
    return all(
        tilts(margin) or (not margin.discrete and all(map(margin.function, ("cdf", "logpdf"))))
        for margin in set(margins_of(law, positions))
    )


def for_stream(law: Law, rows: Array, points: Points) -> Law:
    """One proposal for every draw of a stream. Each draw has the weight of its replication."""
    values = np.concatenate(list(rows), dtype=float)
    weights = points.weights.repeat(list(map(len, rows)))
    if not weights.sum():
        return law
    return _matched(law, values[None], Points({}, weights / weights.sum()))


def nearest(crude: Mapping[str, Law], points: Points) -> dict[str, Law]:
    """A proposal for each input. Many scalars of one law are fitted as if they were an array."""
    kin: dict[Law, list[str]] = {}
    for name, x in points.values.items():
        if len(x) == 1 and isinstance(crude[name], Univariate):
            kin.setdefault(crude[name], []).append(name)
    found: dict[str, Law] = {}
    for law, names in ((law, names) for law, names in kin.items() if len(names) >= _MANY):
        joint = _matched(law, np.vstack([points.values[name] for name in names]), points)
        found |= dict(zip(names, margins_of(joint, len(names)), strict=True))
    return {n: found.get(n) or _matched(crude[n], x, points) for n, x in points.values.items()}


def _matched(law: Law, x: Array, points: Points) -> Law:
    margins = margins_of(law, len(x))
    families = {margin: tilts(margin) for margin in set(margins)}
    # What is matched: the value where the law has tilts, and otherwise its normal score.
    rows = [row if families[m] else scores(m, row) for m, row in zip(margins, x, strict=True)]
    before = np.array([f.mean(0) if (f := families[margin]) else 0 for margin in margins])
    gaps, size = np.array(rows) - before[:, None], points.effective
    shift = gaps @ points.weights
    if isinstance(law, Univariate):
        noise = np.square(gaps - shift[:, None]) @ points.weights / max(size - 1, 1)
        shift = _shrunk(shift, noise)
    means = [
        _towards(margin, start, move, size) if families[margin] else move * size / (size + 1)
        for margin, start, move in zip(margins, before.tolist(), shift.tolist(), strict=True)
    ]
    made = {
        (margin, mean): f.with_mean(mean) if (f := families[margin]) else Shifted(margin, mean)
        for margin, mean in set(zip(margins, means, strict=True))
    }
    fitted = independent([made[pair] for pair in zip(margins, means, strict=True)])
    return evolve(law, margins=fitted) if isinstance(law, Correlated) else fitted


def _towards(law: Univariate, mean: float, shift: float, size: float) -> float:
    """The shifted mean, with one more point at the crude one to keep it inside the support.

    Near the end of a continuous law that point counts in logs, or it would outweigh all the rest.
    A discrete law gets enough of them to hold one rare value, which a sample may lack by chance.
    """
    end, share = float(law.support[shift > 0]), size / (size + 1)
    if not np.isfinite(end) or mean == end:
        return mean + shift * share
    if law.discrete:
        more = max(float(moments(law, 1)[1][0]) / (mean - end) ** 2, 1)
        return mean + shift * size / (size + more)
    return float(end + (mean - end) * max(1 + shift / (mean - end), 1e-12) ** share)


def _shrunk(shift: Array, noises: Array) -> Array:
    """James and Stein's estimate. Noise in d shifts would multiply the variance by exp(d·noise).

    A position that is far less noisy than the rest, as near the end of its law, is shrunk less.
    """
    spread, freedom = float(np.square(shift - shift.mean()).sum()), len(shift) - 1
    noise = float(noises.mean())
    if spread <= noise * (freedom + 2 * np.sqrt(2 * freedom)):
        return np.full(len(shift), shift.mean())
    shrinkage = freedom * np.minimum(noise, 10 * noises) / spread
    kept: Array = shift + (shift.mean() - shift) * shrinkage
    return kept
