"""From what users and steps hold to the engine's values. No step may import this."""

from __future__ import annotations

from typing import Any, TypeVar

from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing import declaring
from vrtkit.experiments.editing.editor import Edit, Editor
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.editing.view import View
from vrtkit.experiments.facets import terms
from vrtkit.experiments.facets.arguments import Arguments, admitted, window_of
from vrtkit.experiments.facets.facets import Facets
from vrtkit.taxonomy.errors import DefinitionError

V = TypeVar("V", bound=View)


def facets_of(experiment: View) -> Facets:
    return experiment._facets


def changed(experiment: V, **changes: Any) -> V:
    """A copy with other values of some facets, and no step to account for them."""
    return experiment._with(facets_of(experiment).replace(**changes))


def resized(experiment: V, size: int | Precision) -> V:
    return changed(experiment, plan=evolve(facets_of(experiment).plan, size=size))


def term_of(term: Term) -> tuple[Facets, terms.Term]:
    """Facets that estimate the term alone, and the term as they know it."""
    return term._alone, term._term


def weighted_term_of(term: Term, direct: bool, lenient: bool = False) -> tuple[Facets, terms.Term]:
    """The same with the experiment's weights. If `direct`, no output reruns the model for it."""
    return term._lenient if lenient else term._direct if direct else term._weighted, term._term


def edits_of(editor: Editor | Arguments) -> tuple[Edit, ...]:
    return tuple(Edit(*each) for each in editor._edits)


def value_of(experiment: View, facet: str, returned: Any) -> Any:
    """The one facet that a step has returned. Nothing else is taken from it."""
    if facet == "inputs":
        return declaring.replaced(returned, experiment.inputs)
    if facet == "arguments":
        edited = returned if isinstance(returned, Arguments) else experiment.arguments
        return admitted(require.names(returned), window_of(edited))
    if not isinstance(returned, type(getattr(experiment, facet))):
        raise DefinitionError(
            f"It must return an edit of experiment.{facet}, not a {type(returned).__name__}."
        )
    return returned._value


def value_of_editor(editor: Editor) -> Any:
    return editor._value
