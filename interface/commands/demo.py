"""`vrtkit demo`: the paper's seven techniques, on the textbook models that suit them."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np

import vrtkit as vr
from vrtkit.commands.output import print_json
from vrtkit.commands.records import comparison_json
from vrtkit.experiments.basics import files
from vrtkit.experiments.basics.text import literal

Scene = tuple[str, vr.Experiment, float, dict[str, vr.Technique]]


def _scenes() -> Iterator[Scene]:
    from scipy import stats

    one, two = (vr.models.queue(50_000, servers=servers) for servers in (1, 2))
    av, cv = vr.antithetic(), vr.control_variates(["arrival", "service"])
    techniques = {"AV": av, "CV": cv, "AV+CV": av >> cv}
    yield "Mean delay in an M/M/1 queue", one.experiment, one.exact["delay"], techniques

    both, gap = (
        vr.difference(one.experiment, two.experiment),
        one.exact["delay"] - two.exact["delay"],
    )
    yield "One fast server less two slow ones", both, gap, {"CRN": vr.common_random_numbers()}

    circle = vr.models.quarter_circle(1_000_000)
    strat = vr.stratified("u")
    ce = vr.conditional_expectation("y", given=lambda u: np.sqrt(1 - u * u))
    techniques = {"STRAT": strat, "PSTRAT": vr.poststratified("u"), "CE": ce}
    techniques["CE+STRAT+AV"] = ce >> strat >> av
    yield "The area of a quarter circle", circle.experiment, circle.exact["y"], techniques

    tail = vr.models.binomial_tail(1_000_000)
    techniques = {"IS": vr.importance_sampling({"x": stats.bernoulli(0.8)})}
    yield "P(Binomial(20, 0.4) >= 16)", tail.experiment, tail.exact["p"], techniques


def main(options: Namespace) -> None:
    folder = files.as_path(options.output)
    folder.mkdir(parents=True, exist_ok=True)
    scenes, drawn = [], []
    for title, crude, exact, techniques in _scenes():
        comparison = vr.compare(crude, techniques, seed=options.seed)
        scenes.append({"title": title, "exact": exact, "comparison": comparison_json(comparison)})
        for name, technique in techniques.items():
            drawn.append(str(vr.diagram(technique(crude)).save(folder / f"{name}.svg")))
        if not options.json:
            print(f"{title}: exactly {exact:.7g}\n{comparison}\n", flush=True)
    if options.json:
        print_json({"models": scenes, "diagrams": drawn})
    else:
        print("Variance ratio: crude over new, at equal replications. Efficiency: at equal time.")
        print(f"Wrote {len(drawn)} diagrams to {literal(str(folder))}.")
