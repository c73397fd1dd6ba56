"""`vrtkit compare`."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from vrtkit.commands.output import aside, print_json
from vrtkit.commands.targets import Target
from vrtkit.experiments.running.results import result_json
from vrtkit.experiments.systems import differences
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.techniques.correlation import common_random_numbers


def main(options: Namespace) -> None:
    with aside(options.json):
        target = Target(options, options.output)
        scenarios = _scenarios(target.settings)
        systems = {name: target.experiment(settings) for name, settings in scenarios.items()}
        joined = common_random_numbers()(differences(systems, baseline=next(iter(systems))))
        result = joined.run(
            options.seed,
            workers=options.workers,
            checkpoint=options.checkpoint,
            on_failure=options.on_failure,
        )
    if options.json:
        print_json(result_json(result) | {"scenarios": list(scenarios)})
    else:
        print(result)


def _scenarios(settings: Mapping[str, Sequence[Any]]) -> dict[str, dict[str, Any]]:
    """Every combination of the values, named by those that vary."""
    varied = [name for name, values in settings.items() if len(values) > 1]
    each = [dict(zip(settings, values, strict=True)) for values in product(*settings.values())]
    found = {", ".join(f"{name}={own[name]}" for name in varied): own for own in each}
    if len(found) < 2:
        raise DefinitionError("It takes two or more scenarios, as in --set nurses=2,3,4.")
    return found
