"""A script with type annotations, which mypy checks in strict mode against the package."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import vrtkit as vr


def queue(arrival: NDArray[np.float64], service: NDArray[np.float64]) -> NDArray[np.float64]:
    wait = total = np.zeros(len(arrival))
    for i in range(1, arrival.shape[1]):
        wait = np.maximum(wait + service[:, i - 1] - arrival[:, i], 0)
        total = total + wait
    return np.divide(total, arrival.shape[1])


def customers_by_closing(arrival: vr.Draws) -> int:
    count, clock = 0, arrival.sample()
    while clock < 8:
        count, clock = count + 1, clock + arrival.sample()
    return count


class HalfTurn(vr.DependenceInduction):
    def dependence(self, experiment: vr.Experiment) -> object:
        return experiment.dependence.couple(experiment.inputs, lambda u: (u + 0.5) % 1)


def width(experiment: vr.Experiment) -> float:
    result: vr.Result = experiment.run(seed=1, progress=False)
    low, high = result["y"].interval(0.95)
    return high - low


crude = vr.Experiment(
    {
        "arrival": vr.Input(stats.expon(), size=50),
        "service": vr.Input(stats.expon(0, 0.8), size=50),
    },
    queue,
    plan=5000,
)
day = vr.Experiment({"arrival": vr.Stream(stats.expon())}, customers_by_closing, plan=1e3)
technique: vr.Technique = HalfTurn() >> vr.control_variates(["arrival"])

if __name__ == "__main__":
    for experiment in (crude, day):
        print(f"interval width {width(experiment):.3f}, then {width(technique(experiment)):.3f}")
    gain: float = vr.compare(crude, {"mine": technique}, seed=1)["mine"]["y"].variance_ratio
    advised: vr.Experiment = vr.advise(crude, seed=1).best(crude)
    print(f"variance ratio {gain:.1f}; the advisor's choice has width {width(advised):.3f}")
