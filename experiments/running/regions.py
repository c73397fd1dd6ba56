"""Where a rare event happens."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.making.chain import Specimen
from vrtkit.experiments.laws.numerics import tails

_MOST_SHOWN, _MOST_INPUTS, _FAR = 3, 4, 0.25


def _frozen(values: Mapping[str, Any]) -> Mapping[str, Any]:
    return FrozenMap(values)


@frozen
class Region:
    """One of the ways in which an `event` happens, with about this `share` of its probability.

    `inputs` has a typical point of it, in the inputs' own units. `scores` has the same point in
    standard normal scores, which show the inputs that are unusual there.
    """

    event: str
    share: float
    inputs: Mapping[str, Any] = field(converter=_frozen, hash=False)
    scores: Mapping[str, Any] = field(converter=_frozen, hash=False)

    def __str__(self) -> str:
        """The elements that are furthest out."""
        places = [(n, at) for n, z in self.scores.items() for at in np.ndindex(np.shape(z))]
        sizes = np.abs(np.hstack([np.ravel(z) for z in self.scores.values()]))
        order = [i for i in np.argsort(-sizes, kind="stable") if sizes[i] >= _FAR * sizes.max()]
        said = []
        for name, at in (places[i] for i in order[:_MOST_INPUTS]):
            value = np.asarray(self.inputs[name])[at].item()
            shown = f"{value:.4g}" if isinstance(value, float) else str(value)
            said.append(f"{name}{list(at) if at else ''} = {shown}")
        more = f", with {len(order) - len(said):,} more as unusual" * (len(order) > len(said))
        return f"{self.share:.{int(self.share < 0.01)}%} near {', '.join(said)}{more}"


def located(facets: Facets, event: str, shares: Array, scores: Mapping[str, Array]) -> list[Region]:
    """The regions about these scores (positions, regions), the largest first. No model is run."""

    def uniforms(name: str) -> Array:
        middle = np.zeros((facets.inputs[name].positions, len(shares)))
        return tails.from_scores(scores.get(name, middle))

    drawn = Specimen(facets.crude.links, np.arange(len(shares)), uniforms)
    values = {name: drawn.argument(name).tolist() for name in scores}
    own = {n: z.T.reshape(-1, *facets.inputs[n].shape).round(3).tolist() for n, z in scores.items()}
    found = []
    for i in np.argsort(-shares, kind="stable"):
        point, far = ({name: x[i] for name, x in part.items()} for part in (values, own))
        found.append(Region(event, float(shares[i]), point, far))
    return found


def in_words(regions: Sequence[Region]) -> Iterator[str]:
    for event in dict.fromkeys(each.event for each in regions):
        own = [each for each in regions if each.event == event]
        more = f"; and {len(own) - _MOST_SHOWN} more in .regions" * (len(own) > _MOST_SHOWN)
        yield f"Where {event}: {'; '.join(map(str, own[:_MOST_SHOWN]))}{more}."


def as_json(regions: Sequence[Region]) -> list[dict[str, Any]]:
    return [
        {"event": x.event, "share": x.share, "inputs": dict(x.inputs), "scores": dict(x.scores)}
        for x in regions
    ]


def from_json(found: Sequence[Mapping[str, Any]]) -> tuple[Region, ...]:
    return tuple(
        Region(str(x["event"]), float(x["share"]), x["inputs"], x["scores"]) for x in found
    )
