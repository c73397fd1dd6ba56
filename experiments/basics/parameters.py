"""Fixed parameters. They travel as columns like any input, and reach a function as one number."""

from __future__ import annotations

from typing import Any

import numpy as np


class Column(np.ndarray[Any, Any]):
    """One number in every row. Slices and copies of it are still marked so."""


def passed(value: Any) -> Any:
    """What a user's function gets for it."""
    return value.item(0) if isinstance(value, Column) and value.ndim == 1 else value
