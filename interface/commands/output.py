"""What the commands print for scripts."""

import json
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from typing import Any

VERSION = 1


def print_json(content: Mapping[str, Any]) -> None:
    # Not "version", which `run` prints as part of a stored result, for `Result.load` to check.
    print(json.dumps({"cli_version": VERSION, **content}, indent=2, allow_nan=False))


def aside(as_json: bool) -> AbstractContextManager[Any]:
    """Send what the user's code prints to stderr, if stdout is to hold JSON alone."""
    return redirect_stdout(sys.stderr) if as_json else nullcontext()
