"""`vrtkit table`."""

from argparse import Namespace

from vrtkit.commands.loading import UserFile
from vrtkit.commands.output import aside, print_json
from vrtkit.commands.records import cells_json
from vrtkit.experiments.basics.text import literal
from vrtkit.lessons.atlas import catalogue
from vrtkit.taxonomy.composition import Technique


def main(options: Namespace) -> None:
    own = {}
    with aside(options.json):
        if options.place:
            file = UserFile(options.place)
            own[options.place] = file.get(file.name, Technique)
        table = catalogue.table(options.order, including=own)
        places = [catalogue.place(technique) for technique in own.values()]
        drawn = catalogue.diagram(including=own).save(options.output) if options.output else None
    if options.json:
        placed = [{"cell": p.cell, "residents": p.residents, "nearest": p.nearest} for p in places]
        file_name = str(drawn) if drawn else None
        print_json(
            {"cells": cells_json(table), "place": next(iter(placed), None), "file": file_name}
        )
        return
    print(table, f"{len(table.empty)} of {len(table)} cells are empty (-).", *places, sep="\n\n")
    if drawn:
        print(f"Wrote {literal(str(drawn))}")
