"""`vrtkit report`."""

from argparse import Namespace

from vrtkit.commands.output import aside, print_json
from vrtkit.commands.records import comparison_json
from vrtkit.commands.targets import Target, is_script
from vrtkit.experiments.basics.text import literal
from vrtkit.lessons.reports import html_destination, report
from vrtkit.taxonomy.composition import Technique


def main(options: Namespace) -> None:
    with aside(options.json):
        # Here --output also names the page, unless it is an expression of a script's.
        script = is_script(options.target)
        pages = [x for x in options.output if not script or x.lower().endswith((".html", ".htm"))]
        target = Target(options, [each for each in options.output if each not in pages])
        path = html_destination(options.file or (pages[-1] if pages else f"{target.name}.html"))
        experiment = target.only()
        techniques = {name: target.file.get(name, Technique) for name in options.compare} or None
        made = report(experiment, techniques, statistic=options.statistic, seed=options.seed)
        made.save(path)
    if options.json:
        print_json({"file": str(path), "comparison": comparison_json(made.comparison)})
    else:
        print(f"{made.comparison}\n\nWrote {literal(str(path))}")
