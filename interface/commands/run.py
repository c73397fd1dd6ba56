"""`vrtkit run`."""

from argparse import Namespace

from vrtkit.commands.output import aside, print_json
from vrtkit.commands.records import advice_json, comparison_json
from vrtkit.commands.targets import Target
from vrtkit.experiments.editing.unwrapping import changed
from vrtkit.experiments.running.results import result_json
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.advisor.estimating import estimate
from vrtkit.transforms.comparison import against_crude, compare


def main(options: Namespace) -> None:
    with aside(options.json):
        target = Target(options, options.output)
        experiment, comparison = target.only(), None
        techniques = {name: target.file.get(name, Technique) for name in options.compare}
        if options.on_failure == "count":
            experiment = changed(experiment, tolerant=True)
        if techniques and options.checkpoint:
            raise DefinitionError("--checkpoint keeps one run, so it cannot go with --compare.")
        if options.auto:
            result = estimate(
                experiment,
                seed=options.seed,
                workers=options.workers,
                checkpoint=options.checkpoint,
            )
        elif techniques:
            comparison = compare(experiment, techniques, seed=options.seed, workers=options.workers)
            result = comparison.crude
        else:
            result = experiment.run(
                options.seed, workers=options.workers, checkpoint=options.checkpoint
            )
            if experiment.steps and not options.no_compare:
                comparison = against_crude(experiment, result, target.name, options.workers)
    if options.json:
        print_json(
            result_json(result)
            | ({"comparison": comparison_json(comparison)} if comparison else {})
            | ({"advice": advice_json(result.advice)} if result.advice else {})
        )
    else:
        print(result, *filter(None, [comparison, result.advice]), sep="\n\n")
