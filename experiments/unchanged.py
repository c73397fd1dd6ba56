"""Experiments on programs and scripts exactly as they are."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from vrtkit.experiments.basics import files, require
from vrtkit.experiments.declared.precision import Precision, as_size
from vrtkit.experiments.declared.statistics import Statistic
from vrtkit.experiments.experiment import Experiment, as_statistics, from_facets
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.taxonomy.errors import DefinitionError


def from_program(
    function: Callable[..., Any],
    plan: int | float | Precision,
    statistics: Mapping[str, Statistic] | None = None,
    *,
    leave: str | Iterable[str] = (),
) -> Experiment:
    """An experiment whose replication is one call of a function that makes its own draws.

    While it runs, its draws from `random`, `numpy.random` and SciPy's `rvs` are captured. Each
    place that draws becomes a stream, named "file:function:line", and each variate is made by
    inversion with its call's parameters. So the program's law is unchanged, and techniques reach
    it. A parameter named `rng` is given a NumPy generator. Print the experiment to see the places.

    The program's own seeds are ignored. `leave` names the places, or whole functions, that seed a
    generator which is to be left alone, as one that builds a fixed network is.

    >>> import random
    >>> import vrtkit as vr
    >>> def wait(speed):
    ...     return max(random.expovariate(speed) - random.expovariate(1), 0)
    >>> slow, fast = (vr.from_program(lambda s=s: wait(s), plan=4000) for s in (1, 1.1))
    >>> result = vr.common_random_numbers()(vr.difference(slow, fast)).run(seed=1)
    >>> round(result["y"].value, 2), round(result["y"].stderr, 3)
    (0.07, 0.002)
    """
    from vrtkit.experiments.programs.capturing import captured

    if not callable(function):
        raise DefinitionError(
            f"from_program() takes a function, not a {type(function).__name__}. To pass arguments, "
            "write lambda: model(...)."
        )
    asked = None if statistics is None else as_statistics(statistics)
    names = require.names(leave) if leave else ()
    return from_facets(captured(function, Allocation(as_size(plan)), asked, names))


def from_script(
    path: str | os.PathLike[str],
    outputs: Callable[[dict[str, Any]], Any],
    plan: int | float | Precision,
    statistics: Mapping[str, Statistic] | None = None,
    *,
    constants: Mapping[str, Any] | None = None,
    leave: str | Iterable[str] = (),
) -> Experiment:
    """As `from_program`, for a file that is run as `__main__` once for each replication.

    Its printing is silenced, and its plots are not shown. `outputs` gets the finished script's
    globals as a dict, and returns what a model would. `constants` overrides assignments at its top
    level, as in `{"NURSES": 3}`.
    """
    from vrtkit.experiments.programs.scripts import Script

    file = files.as_path(path)
    if not file.is_file():
        raise DefinitionError(f"There is no script {str(path)!r}.")
    if not callable(outputs):
        raise DefinitionError(
            f'outputs must be a function such as lambda names: names["wait"], not {outputs!r}.'
        )
    if not isinstance(constants, Mapping | None):
        raise DefinitionError("constants must be a mapping from names to values.")
    with files.opened(file) as opened:
        script = Script(str(file.resolve()), opened.read(), outputs, dict(constants or {}))
    return from_program(script, plan, statistics, leave=leave)
