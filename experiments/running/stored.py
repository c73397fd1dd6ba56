"""Results as JSON. A number that JSON has no word for is the string "inf", "-inf" or "nan"."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vrtkit.experiments.basics import files
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation import intervals
from vrtkit.experiments.estimation.estimate import Estimate, gathered, shape_of
from vrtkit.experiments.running.failures import Failures, rebuilt
from vrtkit.taxonomy.errors import StorageError

FORMAT, VERSION = "vrtkit result", 2


def version(estimates: Iterable[Estimate], failures: bool) -> int:
    """The lowest that holds these, so that whatever reads the first version goes on working."""
    later = any(isinstance(shape_of(each), tuple | intervals.Within) for each in estimates)
    return 2 if later or failures else 1


def number(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def failures_json(failures: Failures) -> dict[str, Any]:
    return {
        "count": failures.count,
        "probability": estimate_json(failures.probability),
        "replications": failures.replications,
        "problems": failures.problems,
        "inputs": {name: _finite(x).tolist() for name, x in failures.inputs.items()},
    }


def _finite(values: Array) -> Array:
    """Only a fixed parameter can be infinite, and it is stored as the largest double."""
    return np.nan_to_num(values) if values.dtype.kind == "f" else values


def failures_from(found: Mapping[str, Any]) -> Failures:
    return rebuilt(int(found["count"]), estimate_from(found["probability"]), found)


def estimate_json(estimate: Estimate) -> dict[str, Any]:
    if isinstance(shape := shape_of(estimate), tuple):
        return {
            "dimensions": list(estimate.value.shape),
            "elements": list(map(estimate_json, shape)),
        }
    return {
        "value": number(estimate.value),
        "stderr": number(estimate.stderr),
        "df": estimate.df,
        "interval": [number(end) for end in estimate.interval()],
        "reliable": estimate.reliable,
        "effective_sample_size": estimate.effective_sample_size,
        "variance_df": estimate.variance_df,
        "shape": shape_json(shape),
    }


def estimate_from(found: Mapping[str, Any]) -> Estimate:
    if "elements" in found:
        return gathered(list(map(estimate_from, found["elements"])), tuple(found["dimensions"]))
    size, shape = found["effective_sample_size"], shape_from(found["shape"])
    numbers = found["value"], found["stderr"], found["df"], bool(found["reliable"])
    return Estimate(*numbers, size and float(size), shape, float(found["variance_df"]))


def shape_json(shape: intervals.Shape) -> dict[str, Any]:
    match shape:
        case intervals.Leaning():
            skews = {"skew": shape.skew} | ({"other": shape.other} if shape.other else {})
            return {"kind": "leaning", "plain": shape_json(shape.plain)} | skews
        case intervals.Within():
            ends = {"least": number(shape.least), "most": number(shape.most)}
            return {"kind": "within", "plain": shape_json(shape.plain)} | ends
        case intervals.Unseen():
            return {"kind": "unseen", "trials": shape.trials, "least": shape.least}
        case intervals.Inverted():
            below, above = (list(map(number, ends)) for ends in (shape.below, shape.above))
            return {"kind": "inverted", "below": below, "above": above}
    return {"kind": next(name for name, plain in _PLAIN.items() if plain == shape)}


def shape_from(found: Mapping[str, Any]) -> Any:
    match found["kind"]:
        case "leaning":
            skews = float(found["skew"]), float(found.get("other", 0))
            return intervals.Leaning(shape_from(found["plain"]), *skews)
        case "within":
            return intervals.Within(
                shape_from(found["plain"]), float(found["least"]), float(found["most"])
            )
        case "unseen":
            return intervals.Unseen(int(found["trials"]), float(found["least"]))
        case "inverted":
            return intervals.Inverted(*(tuple(map(float, found[k])) for k in ("below", "above")))
    return _PLAIN[found["kind"]]


_PLAIN = {
    "symmetric": intervals.Symmetric(),
    "score": intervals.Score(),
    "unbounded": intervals.Unbounded(),
}


def write(path: Any, content: Mapping[str, Any]) -> Path:
    found = files.destination(path)
    files.replace(found, [json.dumps(content, indent=1, allow_nan=False).encode(), b"\n"])
    return found


def read(path: Any) -> Mapping[str, Any]:
    with files.opened(files.as_path(path)) as file:
        try:
            content = json.load(file)
        except (ValueError, RecursionError) as error:
            raise StorageError(f"{str(path)!r} is damaged, or is not JSON: {error}.") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise StorageError(f"{str(path)!r} is not a vrtkit result.")
    if content.get("version") not in range(1, VERSION + 1):
        raise StorageError(
            f"{str(path)!r} has format version {content.get('version')!r}, and this vrtkit reads "
            f"up to {VERSION}. Upgrade to open it."
        )
    return content
