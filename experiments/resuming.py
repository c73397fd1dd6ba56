"""Tuning the steps of a run that has a checkpoint."""

from __future__ import annotations

import inspect
import json
from contextlib import suppress
from typing import Any

import attrs

from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.editing.view import View
from vrtkit.experiments.fits import edits
from vrtkit.experiments.fits.encoding import Encoding, Unstorable
from vrtkit.experiments.fits.log import Log
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.running.checkpoint import Checkpoint, StoredFit
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.taxonomy.composition import Step
from vrtkit.taxonomy.errors import DefinitionError


def tune(checkpoint: Checkpoint, number: int, step: Step, experiment: View, pilots: Pilots) -> Any:
    """What the step's `tune` returns. No pilot that the checkpoint has seen is run again.

    A fit that is not plain data, such as a function, is made again from what its pilots returned.
    """
    inputs, facet = facets_of(experiment).crude.inputs, step.kind.facet
    if (stored := checkpoint.fits.get(number)) is None:
        return _fitted(checkpoint, number, step, experiment, pilots)
    record, encoding, now = stored.record, Encoding(inputs, stored.arrays), _settings(step)
    if any(now.get(name, value) != value for name, value in record["step"].items()):
        raise checkpoint.refusal(f"experiment, with other settings of {step.name}")
    if "log" in record:
        return step.transformation.tune(experiment, Pilot(pilots, Log(encoding, record["log"])))
    pilots.runs, pilots.spent = record["runs"], record["spent"]
    pilots.notices += [Notice(*each) for each in record["notices"]]
    try:
        return edits.decoded(experiment, facet, record["fit"], encoding)
    except (DefinitionError, LookupError):
        raise checkpoint.refusal(f"experiment, whose fit does not suit {step.name}") from None


def _fitted(
    checkpoint: Checkpoint, number: int, step: Step, experiment: View, pilots: Pilots
) -> Any:
    inputs, said = facets_of(experiment).crude.inputs, len(pilots.notices)
    record: dict[str, Any] = {"step": _settings(step)}
    log, encoding = Log(Encoding(inputs)), Encoding(inputs)
    returned = step.transformation.tune(experiment, Pilot(pilots, log))
    if returned is not None:
        with suppress(Unstorable):
            record["fit"] = edits.encoded(experiment, step.kind.facet, returned, encoding)
    if "fit" in record:
        record |= {"runs": pilots.runs, "spent": pilots.spent}
        record["notices"] = [attrs.astuple(notice) for notice in pilots.notices[said:]]
        checkpoint.fits[number] = StoredFit(record, encoding.arrays)
    elif log.entries:
        checkpoint.fits[number] = StoredFit(record | {"log": log.entries}, log.encoding.arrays)
    return returned


def _settings(step: Step) -> dict[str, str]:
    """Its class, and those of its constructor's arguments that it keeps as plain constants."""
    own, kind = step.transformation, type(step.transformation)
    held = {name: name for name in inspect.signature(kind).parameters}
    held |= {each.alias: each.name for each in attrs.fields(kind)} if attrs.has(kind) else {}
    values = {name: getattr(own, attribute, own) for name, attribute in held.items()}
    found = {name: json.dumps(value) for name, value in values.items() if _is_constant(value)}
    return found | {"class": kind.__name__}


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str | None)
