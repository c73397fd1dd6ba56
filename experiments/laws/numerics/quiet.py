"""Calling a law where it may complain."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Warning filters are global, so two threads that overlapped here would leave them switched off.
_FILTERS = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence a law's complaints about far tails, for a caller that checks the answers itself."""
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
