"""Results as JSON. A number that JSON has no word for is the string "inf", "-inf" or "nan"."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vrtkit.experiments.basics import files
from vrtkit.experiments.estimation import intervals
from vrtkit.experiments.estimation.estimate import Estimate, shape_of
from vrtkit.taxonomy.errors import StorageError

FORMAT, VERSION = "vrtkit result", 1


def number(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def estimate_json(estimate: Estimate) -> dict[str, Any]:
    return {
        "value": number(estimate.value),
        "stderr": number(estimate.stderr),
        "df": estimate.df,
        "interval": [number(end) for end in estimate.interval()],
        "reliable": estimate.reliable,
        "effective_sample_size": estimate.effective_sample_size,
        "variance_df": estimate.variance_df,
        "shape": shape_json(shape_of(estimate)),
    }


def estimate_from(found: Mapping[str, Any]) -> Estimate:
    size, shape = found["effective_sample_size"], shape_from(found["shape"])
    numbers = found["value"], found["stderr"], found["df"], bool(found["reliable"])
    return Estimate(*numbers, size and float(size), shape, float(found["variance_df"]))


def shape_json(shape: intervals.Shape) -> dict[str, Any]:
    match shape:
        case intervals.Leaning():
            return {"kind": "leaning", "plain": shape_json(shape.plain), "skew": shape.skew}
        case intervals.Unseen():
            return {"kind": "unseen", "trials": shape.trials, "least": shape.least}
        case intervals.Inverted():
            below, above = (list(map(number, ends)) for ends in (shape.below, shape.above))
            return {"kind": "inverted", "below": below, "above": above}
    return {"kind": next(name for name, plain in _PLAIN.items() if plain == shape)}


def shape_from(found: Mapping[str, Any]) -> Any:
    match found["kind"]:
        case "leaning":
            return intervals.Leaning(shape_from(found["plain"]), float(found["skew"]))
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
    if content.get("version") != VERSION:
        raise StorageError(
            f"{str(path)!r} has format version {content.get('version')!r}, and this vrtkit reads "
            f"up to {VERSION}. Upgrade to open it."
        )
    return content
