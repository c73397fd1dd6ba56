"""`vrtkit learn`."""

from argparse import Namespace

from vrtkit.commands.output import print_json
from vrtkit.experiments.basics import files
from vrtkit.experiments.basics.text import literal
from vrtkit.lessons import site


def main(options: Namespace) -> None:
    paths = site.build(files.as_path(options.output))
    if options.json:
        print_json({"pages": [str(path) for path in paths]})
    else:
        print(f"Wrote {len(paths)} pages. Open {literal(str(paths[0]))} in a browser.")
