"""The library's values as the commands print them for scripts. This is a stored format."""

from typing import Any

from vrtkit.experiments.basics.text import finite
from vrtkit.experiments.running.results import result_json
from vrtkit.transforms.advisor.advice import Advice, Candidate
from vrtkit.transforms.catalogue.entry import Entry
from vrtkit.transforms.catalogue.tables import Cells
from vrtkit.transforms.gains import Comparison, Gain
from vrtkit.transforms.walkthrough import Walkthrough


def _gain(gain: Gain) -> dict[str, Any]:
    return {
        "variance_ratio": finite(gain.variance_ratio),
        "ratio_interval": [finite(end) for end in gain.ratio_interval],
        "efficiency": finite(gain.efficiency),
        "verdict": gain.verdict,
    }


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    techniques = {
        name: {
            "classes": list(row.classes),
            "result": result_json(row.result),
            "gains": {statistic: _gain(gain) for statistic, gain in row.items()},
        }
        for name, row in comparison.items()
    }
    return {"crude": result_json(comparison.crude), "techniques": techniques}


def stages_json(stages: Walkthrough) -> list[dict[str, Any]]:
    return [
        {
            "class": stage.step.kind if stage.step else None,
            "result": result_json(stage.result) if stage.result else None,
            "notes": list(stage.notes),
        }
        for stage in stages
    ]


def _candidate(candidate: Candidate) -> dict[str, Any]:
    return {
        "name": candidate.name,
        "classes": list(candidate.technique.classes),
        "code": candidate.code,
        "variance_ratio": finite(candidate.variance_ratio),
        "ratio_interval": [finite(end) for end in candidate.ratio_interval],
        "forecast": finite(candidate.forecast),
        "replications": candidate.replications,
        "objection": candidate.objection,
    }


def advice_json(advice: Advice) -> dict[str, Any]:
    return {
        "statistic": advice.statistic,
        "code": advice.code,
        "classes": list(advice.best.classes),
        "ranking": [_candidate(candidate) for candidate in advice.ranking],
        "suspected": [str(each.text) for each in advice.knowledge],
        "wishes": list(advice.wishes),
        "notes": list(advice.notes),
        "replications": advice.replications,
        "seconds": advice.seconds,
        "seed": advice.seed,
    }


def entry_json(entry: Entry) -> dict[str, Any]:
    words = ("name", "title", "aliases", "classes", "summary", "helps", "backfires", "note")
    steps = [
        {
            "class": step.kind,
            "change": step.transformation.describe(),
            "knowledge": [{"text": k.text, "certain": k.certain} for k in step.knowledge],
        }
        for step in entry.technique.steps
    ]
    found = {key: getattr(entry, key) for key in (*words, "candidates", "code")}
    return found | {"steps": steps}


def cells_json(cells: Cells) -> list[dict[str, Any]]:
    reasons = {each: {"reason": why} for each, why in cells.reasons.items()}
    return [{"classes": c, "techniques": names} | reasons.get(c, {}) for c, names in cells.items()]
