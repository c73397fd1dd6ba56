import pytest
from scipy import stats

import vrtkit as vr

CRUDE = vr.Experiment({"x": stats.norm()}, lambda x: x > 2, plan=20_000)
IS = vr.importance_sampling({"x": stats.norm(2)})


def test_importance_sampling_goes_wrong_after_dr_and_comes_right_after_ei():
    stages, p = vr.step_through(CRUDE, IS, seed=1), stats.norm.sf(2)
    assert [stage.step and stage.step.kind for stage in stages] == [None, "DR", "EA", "AI", "EI"]
    for stage, exact in zip(stages, [p, 0.5, 0.5, 0.5, p], strict=True):
        assert abs(stage.result["y"].value - exact) < 4 * stage.result["y"].stderr
        assert bool(stage.notes) == (exact != p)
    assert stages[-1].result == IS(CRUDE).run(seed=1)
    assert repr(stages).count("Note 1:") == 1
    assert "no longer estimates θ" in stages._repr_html_()


def test_it_starts_from_the_experiment_given_and_a_fresh_seed_reproduces():
    start = IS(CRUDE)
    stages = vr.step_through(start, vr.antithetic())
    assert [stage.experiment for stage in stages] == [start, vr.antithetic()(start)]
    assert stages[0].result == start.run(seed=stages.seed)
    assert len(vr.step_through(CRUDE, vr.identity(), seed=1)) == 1


def test_a_stage_that_cannot_run_yet_is_a_note():
    single = vr.Experiment({"u": vr.Stream()}, lambda u: vr.Tally(u.sample(size=2000)), plan=1)
    stages = vr.step_through(single, vr.batch_means(), seed=1)
    assert stages[0].result is None
    assert stages[1].result is not None
    assert "cannot run yet" in repr(stages)


def test_names_stay_text():
    odd = vr.Experiment({"x": stats.norm()}, lambda x: {"<i>\x1b": x}, plan=100)
    stages = vr.step_through(odd, vr.latin_hypercube(), seed=1)
    assert "<i>\\x1b" in repr(stages)
    assert "<i>" not in stages._repr_html_()


def test_mistakes_still_raise():
    with pytest.raises(vr.DefinitionError, match="Experiment and then a technique"):
        vr.step_through(IS, CRUDE)
    with pytest.raises(vr.CompositionError, match="no input named 'q'"):
        vr.step_through(CRUDE, vr.stratified("q"))
