"""Which outputs and streams of a stand-in answer to which of the model's."""

from __future__ import annotations

from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.places import paired
from vrtkit.experiments.facets.stages import Stages


def outputs(stages: Stages, stand_in: str) -> dict[str, Ref]:
    """For each of the models' outputs that a stand-in has too, in the same form, the stand-in's."""
    other: Stages = stages.stand_ins[stand_in].facets.outputs
    own = {name: Ref(name, stages.stages.index(m)) for m in stages.models for name in m.names}
    pairs = {name: name for name in own if name in other.names}
    if len(own) == len(other.names) == 1:
        pairs = dict(zip(own, other.names, strict=True))
    found = {name: other.output(theirs) for name, theirs in pairs.items()}
    return {
        name: ref for name, ref in found.items() if _form(other, ref) == _form(stages, own[name])
    }


def _form(stages: Stages, ref: Ref) -> tuple[tuple[int, ...], bool]:
    return stages.tried(ref).shape[1:], stages.is_series(ref)


def streams(stages: Stages, stand_in: str) -> dict[str, str]:
    """For each stream of a stand-in, its namesake. A program's places pair as in two systems."""
    other: Stages = stages.stand_ins[stand_in].facets.outputs
    own, rough = stages.models[0], other.models[0]
    ours, theirs = paired([own.places, rough.places])
    lenders = {ours[place.name]: stream for stream, place in own.by_stream.items()}
    places = {stream: theirs[place.name] for stream, place in rough.by_stream.items()}
    found = {name: name for name in other.streams if name in stages.streams and name not in places}
    return found | {stream: lenders[name] for stream, name in places.items() if name in lenders}
