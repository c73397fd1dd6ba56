"""`vrtkit cases`."""

from argparse import Namespace

from vrtkit.cases import CASES
from vrtkit.commands.output import print_json
from vrtkit.experiments.basics.text import Table
from vrtkit.experiments.sampling.seeds import resolve
from vrtkit.taxonomy.errors import unknown_name


def main(options: Namespace) -> None:
    if options.name is None:
        summaries = {name: case.summary for name, case in CASES.items()}
        if options.json:
            print_json({"cases": summaries})
        else:
            title = "Run one with `vrtkit cases NAME`."
            print(Table(title, ["name", "case"], list(summaries.items()), left=2).text())
        return
    if options.name not in CASES:
        raise unknown_name("case", options.name, CASES)
    report = CASES[options.name].run(resolve(options.seed))
    if options.json:
        print_json(report.json())
    else:
        print(report.table().text())
