"""`vrtkit explain`."""

import textwrap
from argparse import Namespace

from vrtkit.commands.output import print_json
from vrtkit.commands.records import entry_json, stages_json
from vrtkit.lessons.atlas import catalogue
from vrtkit.transforms.walkthrough import step_through


def main(options: Namespace) -> None:
    if not options.name:
        if options.json:
            print_json({"techniques": [entry_json(entry) for entry in catalogue.values()]})
        else:
            print(f"{catalogue}\nExplain one with `vrtkit explain NAME`, by any common name.")
        return
    entry = catalogue[" ".join(options.name)]
    stages = step_through(entry.experiment, entry.technique, seed=options.seed)
    if options.json:
        print_json(entry_json(entry) | {"exact": entry.exact, "stages": stages_json(stages)})
        return
    code = textwrap.indent(entry.code.replace("seed=1)", f"seed={stages.seed})"), "    ")
    exact = ", ".join(f"{name} = {value:.7g}" for name, value in entry.exact.items())
    print(entry, code, stages, f"Exactly, {exact}.", sep="\n\n")
