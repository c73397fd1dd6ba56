"""The same seed gives the same bits on every back end."""

import importlib
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr


def vectorised(plan=150_000):
    asked = {"mean": vr.Mean("y"), "var": vr.Quantile("y", 0.9)}
    crude = vr.Experiment(
        {"z": vr.Input(stats.norm(), size=40), "k": stats.gamma(2.5)},
        lambda z, k: np.exp(z.mean(axis=1)) + k,
        plan,
        asked,
    )
    technique = (
        vr.principal_components("z")
        >> vr.antithetic()
        >> vr.stratified("k", 3, allocation="neyman")
        >> vr.importance_sampling({"k": stats.gamma(2.5, scale=1.2)})
        >> vr.control_variates(["k"])
    )
    return technique(crude)


def two_draws(u):
    return u.sample() + u.entity("a").sample() ** 2


def on_streams():
    """Its model is in this module, which a worker cannot import."""
    return vr.sobol()(vr.Experiment({"u": vr.Stream()}, two_draws, plan=1024))


def failing(vectorized):
    return vr.Experiment(
        {"x": stats.norm()},
        lambda x: np.where(x > 3.9, np.nan, x),
        60_000,
        vectorized=vectorized,
    )


EXPERIMENTS = pytest.mark.parametrize("make", [vectorised, on_streams])


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@EXPERIMENTS
@pytest.mark.parametrize("workers", [2, -1])
def test_workers(make, workers):
    assert make().run(seed=1, workers=workers) == make().run(seed=1)


@EXPERIMENTS
def test_executors(make, processes):
    serial = make().run(seed=1)
    with ThreadPoolExecutor(3) as threads:
        assert make().run(seed=1, executor=threads) == serial
    assert make().run(seed=1, executor=processes) == serial


def test_a_precision_stops_at_the_same_point():
    experiment = vectorised(vr.Precision(abs_tol=0.01))
    assert experiment.run(seed=1, workers=3) == experiment.run(seed=1)


def test_threads_serve_vectorised_models_and_processes_the_others():
    home, seen = os.getpid(), set()

    def noted(u):
        seen.add(threading.current_thread().name)
        return u

    vr.Experiment({"u": stats.uniform()}, noted, 100_000).run(seed=1, workers=2)
    assert any(name.startswith("vrtkit") for name in seen)
    away = vr.Experiment({"u": vr.Stream()}, lambda u: (os.getpid() != home) + u.sample(), 500)
    with pytest.warns(vr.VRTWarning, match="other outputs on a worker"):
        estimate = away.run(seed=1, workers=2)["y"]
    assert estimate.value > 1.4
    assert not estimate.reliable


@pytest.fixture
def module(tmp_path, monkeypatch):
    def written(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module(name)

    return written


def test_workers_run_a_module_as_it_is_now(module):
    scaled = module(
        "scaled",
        "import functools\nRATE = 1\n"
        "@functools.cache\ndef rate(n):\n    return rate(n - 1) if n else RATE\n"
        "def model(u):\n    return RATE * u.sample() + rate(2)\n",
    )
    for rate in (1, 5):
        scaled.RATE = rate
        scaled.rate.cache_clear()
        experiment = vr.Experiment({"u": vr.Stream()}, scaled.model, 500)
        assert experiment.run(seed=1, workers=2) == experiment.run(seed=1)


def test_a_module_that_travels_shares_its_globals_with_its_functions(module):
    shop = module("shop", "total = 0\ndef add(x):\n    global total\n    total += x\n")

    def model(u):
        shop.total = 0
        shop.add(u.sample())
        return shop.total

    experiment = vr.Experiment({"u": vr.Stream()}, model, 500)
    assert experiment.run(seed=1, workers=2) == experiment.run(seed=1)


def test_a_module_that_workers_must_import_is_named(module):
    text = "import threading\nLOCK = threading.Lock()\ndef model(u):\n    with LOCK:\n"
    text += "        return u.sample()\n"
    experiment = vr.Experiment({"u": vr.Stream()}, module("locked", text).model, 100)
    with pytest.warns(vr.VRTWarning, match="'locked' cannot be sent.*lock"):
        assert experiment.run(seed=1, executor=Counting())["y"] == experiment.run(seed=1)["y"]


class Counting(Executor):
    """Runs each task at once, on each of three threads in turn, and counts the bytes sent."""

    _max_workers = 2

    def __init__(self):
        self.sent, self._threads = [], [ThreadPoolExecutor(1) for _ in range(3)]

    def submit(self, *task):
        self.sent.append(len(pickle.dumps(task)))
        return self._threads[len(self.sent) % 3].submit(*task)


def test_a_large_experiment_goes_to_each_worker_once():
    table = np.arange(100_000.0)
    experiment = vr.Experiment({"u": vr.Stream()}, lambda u: table[int(u.sample() * 1e5)], 1024)
    serial, executor = experiment.run(seed=1), Counting()
    assert experiment.run(seed=1, executor=executor) == serial
    assert len(executor.sent) > 30
    assert sum(size > table.nbytes for size in executor.sent) < len(executor.sent) / 4
    assert experiment.run(seed=1, workers=2) == serial


def test_an_experiment_that_a_worker_cannot_load_leaves_the_pool_whole(processes):
    class Unloadable:
        def __call__(self, u):
            return u.sample()

        def __reduce__(self):
            return importlib.import_module, ("a_module_that_is_not_there",)

    experiment = vr.Experiment({"u": vr.Stream()}, Unloadable(), 100)
    for options in ({"executor": processes}, {"workers": 2}):
        with pytest.raises(vr.VRTError, match=r"cannot load.*a_module_that_is_not_there"):
            experiment.run(seed=1, **options)
    assert processes.submit(abs, -1).result() == 1


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_models_fault_is_the_serial_one_and_can_be_replayed(vectorized):
    with pytest.raises(vr.ModelError) as serial:
        failing(vectorized).run(seed=1)
    with pytest.raises(vr.ModelError) as parallel:
        failing(vectorized).run(seed=1, workers=2)
    assert str(parallel.value) == str(serial.value)
    assert np.isnan(parallel.value.replay())


def test_a_model_that_cannot_travel_is_named():
    lock = threading.Lock()
    held = vr.Experiment({"u": vr.Stream()}, lambda u: u.sample() + lock.locked(), 100)
    with pytest.raises(vr.VRTError, match=r"cannot be sent.*lock"):
        held.run(seed=1, workers=2)
    with ThreadPoolExecutor(2) as threads:
        assert held.run(seed=1, executor=threads) == held.run(seed=1)


def dying(marker):
    """An experiment that ends, once, the worker process that comes to one late replication."""
    home = os.getpid()

    def model(u):
        x = u.sample()
        if x > 0.999 and os.getpid() != home and not os.path.exists(marker):
            open(marker, "x").close()
            os._exit(1)
        return x

    return vr.Experiment({"u": vr.Stream()}, model, 10_000)


def test_a_worker_process_may_die(tmp_path):
    experiment = dying(str(tmp_path / "died"))
    assert experiment.run(seed=1, workers=2) == experiment.run(seed=1)
    assert (tmp_path / "died").exists()


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_dask_cluster_and_the_death_of_one_of_its_workers(tmp_path):
    from dask.distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        assert vectorised().run(seed=1, executor=client) == vectorised().run(seed=1)
        experiment = dying(str(tmp_path / "died"))
        assert experiment.run(seed=1, executor=client) == experiment.run(seed=1)
    assert (tmp_path / "died").exists()


def test_only_summaries_travel_back():
    sizes = []

    class Measuring(ThreadPoolExecutor):
        def submit(self, *arguments):
            future = super().submit(*arguments)
            sizes.extend(len(pickle.dumps(part)) for part in future.result().parts)
            return future

    with Measuring(1) as executor:
        vr.Experiment({"x": stats.norm()}, lambda x: x, 160_000).run(1, executor=executor)
    assert len(sizes) == 10
    assert max(sizes) < 16_000 * 8 / 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"workers": 0}, "workers"),
        ({"workers": 1.5}, "workers"),
        ({"executor": "dask"}, "executor must be"),
        ({"workers": 2, "executor": object()}, "not both"),
        ({"progress": "yes"}, "progress must be"),
        ({"checkpoint": 3}, "path must be"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(vr.DefinitionError, match=cause):
        on_streams().run(**options)
