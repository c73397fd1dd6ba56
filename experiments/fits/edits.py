"""The facet that a step's `tune` returned, as data.

For DR that is the new laws. For any other class it is the calls that the step made on its editor,
whose names and arguments are public, so later releases can repeat them.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from attrs import evolve

from vrtkit.experiments.editing.inputs import as_input
from vrtkit.experiments.editing.unwrapping import edits_of, facets_of, value_of
from vrtkit.experiments.editing.view import Arguments, View
from vrtkit.experiments.fits.encoding import Encoding, Unstorable
from vrtkit.taxonomy.errors import DefinitionError


def encoded(experiment: View, facet: str, returned: Any, encoding: Encoding) -> Any:
    """Raises Unstorable unless the data give back the very same facet."""
    value = value_of(experiment, facet, returned)
    if facet == "inputs":
        old = facets_of(experiment).inputs
        found = encoding.encode({name: x.law for name, x in value.items() if x != old[name]})
    else:
        names = facet == "arguments" and not (
            isinstance(returned, Arguments) and edits_of(returned)
        )
        found = encoding.encode(sorted(value) if names else edits_of(returned))
    with suppress(DefinitionError, TypeError):
        if value_of(experiment, facet, decoded(experiment, facet, found, encoding)) == value:
            return found
    raise Unstorable


def decoded(experiment: View, facet: str, found: Any, encoding: Encoding) -> Any:
    """What `tune` returned."""
    data = encoding.decode(found)
    if facet == "inputs":
        old = facets_of(experiment).inputs
        new = {n: evolve(old[n], law=law, given=law, pending="") for n, law in data.items()}
        return {**experiment.inputs, **{name: as_input(x) for name, x in new.items()}}
    if facet == "arguments" and all(isinstance(each, str) for each in data):
        return data
    editor = getattr(experiment, facet)
    for method, arguments in data:
        if method.startswith("_"):
            raise DefinitionError(f"{method!r} is no edit.")
        editor = getattr(editor, method)(**arguments)
    return editor
