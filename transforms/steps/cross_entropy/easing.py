"""Easing the tilts that thin an exponential tail.

Cross-entropy matches means, but a rare large value gets a weight that grows exponentially with it:
under half the crude scale, the weights have no variance unless the event rules such values out.
So those tilts are taken back for as long as the sample shows little loss in doing so.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from attrs import evolve

from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.joint import Independent, Mixed
from vrtkit.experiments.laws.tilting import tilts
from vrtkit.transforms.steps.cross_entropy.proposals import Points

_SHARES = (0.0, 0.125, 0.25, 0.375, 0.5, 0.625)
_LOSS = 1.15  # the factor by which the sample's second moment may exceed its least
_HARMLESS = 0.75  # from this part of the crude scale on, the weights have a fourth moment


def eased(crude: Mapping[str, Law], fitted: Mapping[str, Law], points: Points) -> dict[str, Law]:
    tried = [{name: _back(law, crude[name], s) for name, law in fitted.items()} for s in _SHARES]
    if tried[-1] == fitted:
        return dict(fitted)
    moments = np.array([points.log_second_moment(crude, laws) for laws in tried])
    return tried[max(np.flatnonzero(moments <= moments.min() + math.log(_LOSS)), default=0)]


def _back(law: Law, crude: Law, share: float) -> Law:
    """The law with each thinned scale moved this share of the way back, in logs."""

    def margin(own: Univariate, before: Univariate) -> Univariate:
        family, low = tilts(before), before.support[0]
        if not share or family is None or family.limit == math.inf:
            return own
        whole = family.mean(0) - low
        part = (own.expectation - low) / whole
        if not 0 < part < _HARMLESS:
            return own
        return family.with_mean(low + whole * min(part ** (1 - share), _HARMLESS))

    if isinstance(law, Mixed):
        return evolve(law, components=tuple(_back(each, crude, share) for each in law.components))
    if isinstance(law, Independent):
        pairs = ((own, crude.marginals(i)[0]) for i, own in enumerate(law.laws))
        return Independent(tuple(margin(*pair) for pair in pairs))
    return margin(law, crude.marginals(0)[0]) if isinstance(law, Univariate) else law
