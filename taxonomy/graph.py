"""A technique's decomposition as a graph, in the paper's three kinds of node."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, groupby, pairwise
from typing import TYPE_CHECKING

from vrtkit.taxonomy.composition import Step, Subject, Technique, title
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.kinds import LANES
from vrtkit.taxonomy.sketch import CONTROL, SYSTEMS, Sketch

if TYPE_CHECKING:
    import networkx as nx


def decomposition(subject: Technique | Subject) -> nx.DiGraph[str]:
    """The decomposition of a technique, or of the steps that made an experiment.

    Every node has a `kind` (definition, transformation or knowledge), a `lane` (Inputs, Outputs
    or Statistics) and a `label`. Transformations also have their `order`, their `technique` and any
    name for their `part` of it, and knowledge says whether it is `certain`. An edge's `role` is
    "progression" within a lane, "knowledge" into a transformation, or "feeds" from one lane's last
    definition to the next's.
    Labels are plain text. `graph.graph["notation"]` has the same lines with their markup, by node.

    >>> import vrtkit as vr
    >>> graph = decomposition(vr.stratified("x"))
    >>> [node["label"] for node in graph.nodes.values() if node["kind"] == "transformation"]
    ['SA', 'EI']
    """
    import networkx as nx

    if not isinstance(subject, Technique | Subject):
        raise DefinitionError(
            f"Only a technique or an experiment has a decomposition, not {type(subject).__name__}."
        )
    steps = subject.steps
    lineage = subject._lineage() if isinstance(subject, Subject) else _sketches(steps)
    graph: nx.DiGraph[str] = nx.DiGraph(name=title(steps) or "crude", notation={})

    def define(lane: str, order: int) -> str:
        node = f"{lane.lower()}{order}"
        lines = graph.graph["notation"][node] = tuple(lineage[order]._definition(lane))
        graph.add_node(node, kind="definition", lane=lane, label="\n".join(map(str, lines)))
        return node

    latest = {lane: define(lane, 0) for lane in LANES}
    for order, step in enumerate(steps, start=1):
        node, lane = f"step{order}", step.kind.lane
        graph.add_node(
            node,
            kind="transformation",
            lane=lane,
            label=step.kind.value,
            order=order,
            technique=step.name,
            part="" if step.label == step.name else step.label,
        )
        graph.add_edge(latest[lane], node, role="progression")
        latest[lane] = define(lane, order)
        graph.add_edge(node, latest[lane], role="progression")
        for index, item in enumerate(step.knowledge):
            source = f"knowledge{order}_{index}"
            graph.add_node(
                source, kind="knowledge", lane=lane, label=item.text, certain=item.certain
            )
            graph.graph["notation"][source] = (item._notation,)
            graph.add_edge(source, node, role="knowledge")
    graph.add_edges_from(pairwise(latest.values()), role="feeds")
    return graph


def _sketches(steps: Sequence[Step]) -> list[Sketch]:
    """The general experiment that the steps take for granted, then the same after each."""
    setting = {step.transformation._SETTING for step in steps} - {CONTROL}
    for _, own in groupby(steps, lambda step: step.name):
        # A technique that ties systems together and takes a control has the second for its control.
        if {SYSTEMS, CONTROL} <= {step.transformation._SETTING for step in own}:
            setting.add(CONTROL)
    crude = Sketch(setting=frozenset(setting))
    return list(
        accumulate(steps, lambda now, step: step.transformation._sketch(now), initial=crude)
    )
