"""What the commands print for scripts."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any

VERSION = 1


def print_json(content: Mapping[str, Any]) -> None:
    # Not "version", which `run` prints as part of a stored result, for `Result.load` to check.
    print(json.dumps({"cli_version": VERSION, **content}, indent=2, allow_nan=False))


@contextmanager
def aside(as_json: bool) -> Iterator[None]:
    """Send what the user's code prints to stderr, if stdout is to hold JSON alone."""
    if not as_json:
        yield
        return
    # Worker processes, and programs that a model starts, inherit the descriptor and not sys.stdout.
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
