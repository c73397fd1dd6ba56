"""Programs to capture: those in `unchanged/`, and the examples that Mesa installs.

Each is a function of a seed, which only its native runs vary. Sizes are small, so that thousands
of runs are affordable.
"""

import contextlib
import io
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from unchanged.bank import bank
from unchanged.call_centre import call_centre
from unchanged.epidemic import epidemic
from unchanged.network import network

import vrtkit as vr

FOLDER = Path(__file__).parent / "unchanged"


@dataclass(frozen=True)
class Subject:
    native: Callable[[int], float]
    captured: Callable[[int], vr.Experiment]


def function(program):
    return Subject(program, lambda plan: vr.from_program(partial(program, 42), plan))


def seeded(program):
    def run(seed):
        random.seed(seed)
        return program()

    return function(run)


def script(name, output, seed_line, **constants):
    """A native run is of the same text, with its constants and its seed written over."""
    path = FOLDER / name
    lines = path.read_text().replace(seed_line, seed_line.split("(")[0] + "(native_seed)")
    last = max((line for line in lines.splitlines() if line[:1].isupper()), key=lines.index)
    given = "".join(f"; {key} = {value!r}" for key, value in constants.items())
    code = compile(lines.replace(last, last + given), path, "exec")

    def native(seed):
        with contextlib.redirect_stdout(io.StringIO()):
            exec(code, names := {"__name__": "__main__", "native_seed": seed})
        return names[output]

    return Subject(
        native, lambda plan: vr.from_script(path, lambda g: g[output], plan, constants=constants)
    )


def with_sim_tools(seed):
    from sim_tools.distributions import Bernoulli, Exponential

    return call_centre(seed=seed, laws=(Exponential, Bernoulli))


def mesa(name, steps, output, **options):
    def run(seed):
        from mesa import Agent, examples
        from mesa.discrete_space import Cell
        from mesa.experimental.devs import ABMSimulator

        # Mesa keeps every model alive through these, at up to 2.5 MB each.
        Agent._ids.clear()
        Cell.get_neighborhood.cache_clear()
        Cell._neighborhood.cache_clear()
        if name == "WolfSheep":
            model = examples.WolfSheep(seed=seed, simulator=(clock := ABMSimulator()), **options)
            clock.run_for(steps)
        else:
            model = getattr(examples, name)(seed=seed, **options)
            for _ in range(steps):
                model.step()
        if callable(output):
            return float(output(model))
        return model.datacollector.model_vars[output][-1]

    return function(run)


def alignment(model):
    return math.hypot(*np.mean([bird.direction for bird in model.agents], axis=0))


GRID = {"width": 5, "height": 5}
MESA = {
    "BoidFlockers": (2, alignment, {"population_size": 8, "width": 20, "height": 20}),
    "BoltzmannWealth": (4, "Gini", {"n": 10, "width": 3, "height": 3}),
    "ConwaysGameOfLife": (2, lambda m: sum(cell.is_alive for cell in m.agents), GRID),
    "EpsteinCivilViolence": (
        2,
        "quiet",
        GRID | {"citizen_vision": 1, "cop_vision": 1, "legitimacy": 0.5},
    ),
    "MultiLevelAllianceModel": (1, lambda m: sum(agent.power for agent in m.agents), {"n": 6}),
    "PdGrid": (1, "Cooperating_Agents", {"width": 4, "height": 4}),
    "Schelling": (2, "happy", GRID | {"density": 0.5}),  # it never ends on a full grid
    "SugarscapeG1mt": (1, lambda m: sum(a.sugar for a in m.agents), {"initial_population": 6}),
    "VirusOnNetwork": (3, "Infected", {"initial_outbreak_size": 2}),
    "WolfSheep": (3, "Sheep", GRID | {"initial_sheep": 10, "initial_wolves": 3}),
}


@cache
def subjects():
    return {
        "SimPy function": seeded(partial(bank, customers=30)),
        "SimPy script": script("ferry.py", "gave_up", "random.seed(RANDOM_SEED)"),
        "Ciw": function(lambda seed: network(seed=seed)),
        "sim-tools": function(with_sim_tools),
        "NumPy script": script("option.py", "price", "default_rng(2024)", PATHS=20, DAYS=12),
        "SciPy script": script("losses.py", "loss", "np.random.seed(SEED)"),
        "Gillespie": seeded(lambda: epidemic()["size"]),
    } | {f"Mesa {name}": mesa(name, steps, y, **own) for name, (steps, y, own) in MESA.items()}
