"""Whether a change to the code has changed any result.

Run it with a file's name before the change, and it records a wide set of runs, samples, advice,
checks and diagrams there. Run it with the same name afterwards, and it lists what differs. Bits
depend on the processor and on NumPy's version, so a record is good for one installation only.
"""

import hashlib
import json
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

from timing import one_core

one_core()

import audit  # noqa: E402
import numpy as np  # noqa: E402
from scipy import stats  # noqa: E402

import vrtkit as vr  # noqa: E402

SEEDS = (1, 2)


def run(experiment, seed, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = experiment.run(seed, **options).save(Path(folder, "result.json"))
        found = json.loads(path.read_text())
    warned = found.pop("warnings")
    return {"numbers": digest(found | {"seconds": 0}), "warnings": warned}


def sample(experiment):
    found = experiment.sample(1)
    columns = [*found.inputs.values(), *found.outputs.values(), found.stratum]
    rows = [getattr(row, "values", row) for column in columns for row in column[:50]]
    return digest([np.asarray(row).tolist() for row in rows])


def digest(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def labels(subject):
    return [node["label"] for node in vr.decomposition(subject).nodes.values()]


def advice(experiment, seed):
    found = vr.advise(experiment, seed=seed)
    ranking = [(c.code, c.variance_ratio, c.forecast, c.objection) for c in found.ranking]
    return [found.code, digest((ranking, found.knowledge, found.wishes, found.notes))]


def check(make, experiment):
    return digest(dict(make(experiment, experiment.statistics.names[0], replications=50, seed=1)))


def rare_events():
    """Cross-entropy on every kind of law, statistic and region."""
    normal, tied = stats.norm(), stats.multivariate_normal([0, 1], [[1, 0.5], [0.5, 2]])
    laws = [normal, stats.expon(), stats.uniform(), stats.weibull_min(1.5), stats.poisson(2)]
    laws += [stats.Logistic(), vr.Empirical([0, 1, 1, 2, 5])]
    inputs = [vr.Input(law, size=(2, 2)) for law in laws] + [tied]
    for number, given in enumerate(inputs):
        crude = vr.Experiment({"x": given}, lambda x: x.reshape(len(x), -1).sum(axis=1), 10_000)
        level = float(np.quantile(crude.sample(0).outputs["y"], 0.999))
        tail = vr.Probability("y", above=level)
        asked = [tail, vr.Mean("y", given=tail), vr.Quantile("y", 0.999), vr.TailMean("y", 0.99)]
        for kind, statistic in enumerate(asked):
            yield (
                f"law {number}, statistic {kind}",
                vr.Experiment(
                    {"x": given},
                    lambda x: x.reshape(len(x), -1).sum(axis=1),
                    8000,
                    {"z": statistic},
                ),
            )
    far = {"z": vr.Probability("y", above=4)}
    both = {"x": normal, "w": normal}
    yield "regions", vr.Experiment(both, lambda x, w: np.maximum(abs(x), 0.5 * w + 2), 20_000, far)


def jobs():
    for model in audit.SUBJECTS:
        for case in audit.cases(model, 16):
            name = f"{model}: {case} {'to a precision' * case.precise}"
            yield name, lambda case=case: run(audit.build(case), len(case.names))
            yield f"{name} drawn", lambda case=case: labels(audit.build(case))
            if len(case.names) != 2 and not case.precise:
                yield f"{name} sampled", lambda case=case: sample(audit.build(case))
    for name, entry in vr.catalogue.items():
        better = entry.technique(entry.experiment)
        yield f"{name} in general", partial(labels, entry.technique)
        yield f"{name} on workers", partial(run, better, 1, workers=2)
    problems = {name: getattr(vr.models, name)() for name in vr.models.__all__[1:]}
    crudes = {name: problem.experiment for name, problem in problems.items()} | dict(rare_events())
    for name, crude in crudes.items():
        fitted = vr.cross_entropy(crude.statistics.names[0], defensive=0.1 if "1" in name else None)
        yield f"{name} checked", partial(check, vr.monotonicity, crude)
        for seed in SEEDS:
            yield f"{name} {seed}", partial(run, crude, seed)
            yield f"{name} fitted {seed}", lambda c=crude, f=fitted, s=seed: run(f(c), s)
            yield f"{name} advised {seed}", partial(advice, crude, seed)
    pair = vr.difference(*(vr.models.simpy_queue(400, servers=c).experiment for c in (1, 2)))
    yield "concordance", partial(check, vr.concordance, pair)
    yield "synchronisation", partial(check, vr.synchronisation, vr.common_random_numbers()(pair))
    yield "pair advised", partial(advice, pair, 1)


def outcome(job):
    try:
        return job()
    except vr.VRTError as error:
        return f"{type(error).__name__}: {error}"


def main(path):
    warnings.simplefilter("ignore", vr.VRTWarning)
    found = {name: outcome(job) for name, job in jobs()}
    if not path.exists():
        path.write_text(json.dumps(found, indent=1))
        print(f"Recorded {len(found):,} outcomes.")
        return 0
    recorded = json.loads(path.read_text())
    differing = [name for name in recorded if found.get(name) != recorded[name]]
    for name in differing:
        print(f"{name}\n  was {recorded[name]}\n  is  {found.get(name)}")
    print(f"{len(differing):,} of {len(recorded):,} outcomes differ.")
    return int(bool(differing))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
