"""`vrtkit report`."""

from argparse import Namespace

from vrtkit.commands.loading import UserFile
from vrtkit.commands.output import aside, print_json
from vrtkit.commands.records import comparison_json
from vrtkit.experiments.basics.text import literal
from vrtkit.experiments.experiment import Experiment
from vrtkit.lessons.reports import html_destination, report
from vrtkit.taxonomy.composition import Technique


def main(options: Namespace) -> None:
    with aside(options.json):
        file = UserFile(options.target)
        path = html_destination(options.output or f"{file.name}.html")
        experiment = file.get(file.name, Experiment)
        techniques = {name: file.get(name, Technique) for name in options.compare} or None
        made = report(experiment, techniques, statistic=options.statistic, seed=options.seed)
        made.save(path)
    if options.json:
        print_json({"file": str(path), "comparison": comparison_json(made.comparison)})
    else:
        print(f"{made.comparison}\n\nWrote {literal(str(path))}")
