"""Nothing stays patched, other threads keep their numbers, and every back end agrees."""

import multiprocessing
import random
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from random import expovariate

import numpy as np
import pytest
from scipy import stats
from unchanged.bank import bank

import vrtkit as vr
from vrtkit.experiments.programs.hooks import hooks


def everything():
    holders = [*hooks(), random, np.random, sys.modules[__name__]]
    found = {(each, name): value for each in holders for name, value in vars(each).items()}
    return found | {name: getattr(sys, name) for name in ("stdout", "stderr", "argv", "path")}


def mixed():
    random.seed(3)
    np.random.seed(3)  # noqa: NPY002
    return expovariate(1) + np.random.default_rng(3).wald(1, 1) + stats.norm.rvs()


@pytest.mark.parametrize("stop", [None, ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("after", [0, 60])
def test_nothing_is_left_changed(stop, after, run):
    calls = []

    def program():
        calls.append(mixed())
        if stop and len(calls) > after:
            raise stop
        return calls[-1]

    before, states = everything(), (random.getstate(), repr(np.random.get_state()))  # noqa: NPY002
    if stop:
        with pytest.raises(vr.ModelError if stop is ValueError else stop):
            run(vr.from_program(program, 100))
    else:
        run(vr.from_program(program, 100))
    now = everything()
    assert [key for key, value in before.items() if now[key] is not value] == []
    assert states == (random.getstate(), repr(np.random.get_state()))  # noqa: NPY002
    assert np.random.default_rng(0).random() == 0.6369616873214543


def test_another_thread_keeps_its_own_seeded_numbers(run):
    def numbers():
        random.seed(5)
        return [expovariate(1), np.random.default_rng(5).normal(), random.Random(5).random()]

    with ThreadPoolExecutor(1) as other:
        expected, seen = other.submit(numbers).result(), []

        def program():
            seen.append(other.submit(numbers).result())
            return mixed()

        run(vr.from_program(program, 20))
    assert len(seen) > 20
    assert all(each == expected for each in seen)


def test_programs_run_side_by_side_in_threads(run):
    experiments = [vr.from_program(lambda k=k: k * expovariate(1), 3000) for k in (1, 2, 3)]
    alone, found, before = [each.run(1) for each in experiments], {}, everything()
    threads = [
        threading.Thread(target=lambda i=i, each=each: found.update({i: each.run(1)}))
        for i, each in enumerate(experiments)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [found[i] for i in range(3)] == alone
    assert everything() == before


def test_a_program_may_run_an_experiment_of_its_own(agrees):
    inner = vr.from_program(lambda: random.uniform(0, 2), 100)
    outer = vr.from_program(lambda: inner.run(random.getrandbits(30))["y"].value, 60)
    assert agrees(outer.run(seed=1)["y"], 1)


def compared():
    one, two = (vr.from_program(lambda s=s: bank(s, 10) + mixed(), 1500) for s in (1, 2))
    return (vr.common_random_numbers() >> vr.antithetic())(vr.difference(one, two))


def test_every_back_end_gives_the_same_bits(run, written):
    path = written("import random\nrandom.seed(1)\nN = 1\ny = N * random.gauss(0, 1)\nprint(y)\n")
    script = vr.from_script(path, lambda names: names["y"], 3000, constants={"N": 2})
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(2, spawn) as processes:
        for experiment in (compared(), script):
            serial = run(experiment)
            assert run(experiment, workers=2) == serial
            assert run(experiment, executor=threads) == serial
            assert run(experiment, executor=processes) == serial


def test_dask(run):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, dashboard_address=None) as client:
        assert run(compared(), executor=client) == run(compared())


def test_a_checkpoint_resumes_in_another_process(written, tmp_path):
    path = written("""
        import os, random, sys
        import vrtkit as vr
        calls = 0
        def program():
            global calls
            calls += 1
            if calls == int(sys.argv[1]):
                raise KeyboardInterrupt
            return random.expovariate(1) + random.choice([1, 2, 4])
        result = vr.antithetic()(vr.from_program(program, 20_000)).run(1, checkpoint=sys.argv[2])
        print(calls, repr(result["y"].value))
    """)

    def started(stop, file):
        command = [sys.executable, path, str(stop), tmp_path / file]
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout.split()

    assert started(15_000, "stopped") == []
    (calls, resumed), (every, whole) = started(0, "stopped"), started(0, "whole")
    assert resumed == whole
    assert int(calls) < int(every) / 2
