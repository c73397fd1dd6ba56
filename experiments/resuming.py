"""Tuning the steps of a run that has a checkpoint."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import attrs

from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.editing.view import View
from vrtkit.experiments.fits import edits
from vrtkit.experiments.fits.encoding import Encoding, Unstorable
from vrtkit.experiments.fits.log import Log
from vrtkit.experiments.fits.settings import settings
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
    record, encoding, now = (
        stored.record,
        Encoding(inputs, stored.arrays),
        settings(step.transformation),
    )
    if any(now.get(name, value) != value for name, value in record["step"].items()):
        raise checkpoint.refusal(f"experiment, with other settings of {step.name}")
    if "log" in record:
        runs = facets_of(experiment).runs
        return step.transformation.tune(
            experiment, Pilot(pilots, Log(encoding, record["log"]), runs)
        )
    pilots.runs, pilots.spent = record["runs"], record["spent"]
    pilots.notices.extend(Notice(*each) for each in record["notices"])
    try:
        return edits.decoded(experiment, facet, record["fit"], encoding)
    except (DefinitionError, LookupError):
        raise checkpoint.refusal(f"experiment, whose fit does not suit {step.name}") from None


def _fitted(
    checkpoint: Checkpoint, number: int, step: Step, experiment: View, pilots: Pilots
) -> Any:
    inputs, said = facets_of(experiment).crude.inputs, len(pilots.notices)
    before, findings = settings(step.transformation), pilots.findings
    found = len(pilots.shared), len(findings.regions), len(findings.opinions)
    log, encoding = Log(Encoding(inputs)), Encoding(inputs)
    returned = step.transformation.tune(experiment, Pilot(pilots, log, facets_of(experiment).runs))
    # What `tune` changes, such as a list of its calls, is no setting.
    record: dict[str, Any] = {
        "step": dict(sorted(before.items() & settings(step.transformation).items()))
    }
    if returned is not None:
        with suppress(Unstorable):
            record["fit"] = edits.encoded(experiment, step.kind.facet, returned, encoding)
    # Only its `tune` can hand on a shared fit, regions or an opinion.
    if "fit" in record and found == (
        len(pilots.shared),
        len(findings.regions),
        len(findings.opinions),
    ):
        record |= {"runs": pilots.runs, "spent": pilots.spent}
        record["notices"] = [attrs.astuple(notice) for notice in pilots.notices[said:]]
        checkpoint.fits[number] = StoredFit(record, encoding.arrays)
    elif log.entries:
        checkpoint.fits[number] = StoredFit(
            {"step": record["step"], "log": log.entries}, log.encoding.arrays
        )
    return returned
