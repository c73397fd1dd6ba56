"""A checkpoint's bytes.

The file has a line with its name and version, a line with the SHA-256 of all that follows, a line
of JSON that lists the arrays, and then their bytes. Nothing in it is pickled.
"""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vrtkit.experiments.basics import files
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.reach import LAW, LEADING
from vrtkit.taxonomy.errors import StorageError

_MAGIC, VERSION = b"vrtkit checkpoint ", 2
KEPT_AS_IS = "It was left as it is; give another path, or delete it to start again."


def write(path: Path, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    listed = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    body = [json.dumps({**header, "arrays": listed}).encode() + b"\n"]
    body += [array.tobytes() for array in arrays.values()]
    digest = hashlib.sha256()
    for piece in body:
        digest.update(piece)
    files.replace(path, [_MAGIC + f"{VERSION}\n{digest.hexdigest()}\n".encode(), *body])


def read(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    with files.opened(path) as file:
        first, digest = file.readline(64), file.readline(65)
        version = first.removeprefix(_MAGIC).strip()
        known = first.startswith(_MAGIC) and version.isdigit()
        if known and int(version) > VERSION:
            raise StorageError(f"{str(path)!r} is from a later vrtkit; upgrade to open it.")
        body = file.read() if known and int(version) >= 1 else b""
    if not body or hashlib.sha256(body).hexdigest().encode() + b"\n" != digest:
        raise StorageError(f"{str(path)!r} is damaged, or is not a checkpoint. {KEPT_AS_IS}")
    offset = body.index(b"\n") + 1
    header, arrays = json.loads(body[:offset]), {}
    for name, kind, shape in header.pop("arrays"):
        found = np.frombuffer(body, kind, math.prod(shape), offset).reshape(shape)
        arrays[name], offset = found.astype(found.dtype.newbyteorder("=")), offset + found.nbytes
    return (header if int(version) > 1 else _from_version_1(header)), arrays


def _from_version_1(header: dict[str, Any]) -> dict[str, Any]:
    """It has no fits, so its pilots are run again, and it does not say how streams were used."""
    streams = [[use, name] for name, _ in header["names"]["inputs"] for use in (LAW, LEADING)]
    names = header["names"] | {"statistics over the units": []}
    return header | {"names": names, "compounds": True, "fits": [], "notices": [], "used": streams}
