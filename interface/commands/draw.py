"""`vrtkit draw`."""

from argparse import Namespace

from vrtkit.commands.loading import UserFile
from vrtkit.commands.output import aside, print_json
from vrtkit.diagrams.diagram import diagram
from vrtkit.experiments.basics.text import literal
from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.graph import decomposition


def main(options: Namespace) -> None:
    with aside(options.json):
        file = UserFile(options.target)
        subject = file.get(file.name, Experiment, Technique)
        path = diagram(subject).save(options.output or f"{file.name}.svg")
        graph = decomposition(subject)
    if not options.json:
        print(f"Wrote {literal(str(path))}")
        return
    print_json(
        {
            "file": str(path),
            "classes": [step.kind for step in subject.steps],
            "nodes": [{"id": node, **data} for node, data in graph.nodes.items()],
            "edges": [{"source": a, "target": b, **data} for (a, b), data in graph.edges.items()],
        }
    )
