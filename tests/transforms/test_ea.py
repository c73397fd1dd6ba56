import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

CRUDE = vr.Experiment(
    {"z": vr.Input(stats.norm(), size=3), "k": stats.gamma(2), "c": stats.cauchy()},
    lambda z, k: np.exp(z @ [0.3, 0, -0.4]) + k**2,
    100_000,
)


def test_steering_puts_a_direction_on_the_first_uniform_and_keeps_the_law():
    plain = CRUDE.sample(seed=1).inputs["z"]
    turned = vr.ea.Steer("z", [[3, 0, -4]])(CRUDE).sample(seed=1).inputs["z"]
    assert turned @ [0.6, 0, -0.8] == pytest.approx(plain[:, 0], abs=1e-12)
    assert np.linalg.norm(turned, axis=1) == pytest.approx(np.linalg.norm(plain, axis=1))


@pytest.mark.parametrize("power", [1, 2])
def test_a_centred_output_is_its_formula_less_its_mean(power):
    sample = vr.ea.Centred("c0", {"z": [1, 2, 3], "k": 5}, power=power)(CRUDE).sample(seed=1)
    whole = sample.inputs["z"] ** power @ [1, 2, 3] + 5 * (sample.inputs["k"] - 2) ** power
    assert sample.outputs["c0"] == pytest.approx(whole - (6 + 5 * 2) * (power - 1), abs=1e-9)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (vr.ea.Steer("z", [1, 2]), "3 numbers"),
        (vr.ea.Steer("z", [0, 0, 0]), "not all 0"),
        (vr.ea.Centred("c0", {"z": [1, 2]}), "'z'.*3 elements"),
        (vr.ea.Centred("c0", {"c": 1}), "'c'.*mean is not known"),
    ],
)
def test_bad_input(step, cause):
    with pytest.raises(vr.CompositionError, match=cause):
        step(CRUDE)
