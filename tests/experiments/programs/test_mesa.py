"""Mesa's own example, as it is installed. `benchmarks/programs.py` runs all of them."""

import numpy as np
import pytest

import vrtkit as vr


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_the_wealth_model_has_its_native_mean(run, places):
    from mesa.examples import BoltzmannWealth

    def inequality(seed=42):
        model = BoltzmannWealth(n=8, width=3, height=3, seed=seed)
        for _ in range(4):
            model.step()
        return model.compute_gini()

    experiment = vr.from_program(inequality, 400)
    ours, native = run(vr.antithetic()(experiment))["y"], list(map(inequality, range(400)))
    assert abs(ours.value - np.mean(native)) < 4 * np.hypot(ours.stderr, np.std(native) / 20)
    assert len(places(experiment)) >= 4
