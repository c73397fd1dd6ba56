"""What a run returns."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.named import ByName, data_frame, split_element
from vrtkit.experiments.estimation.estimate import (
    Estimate,
    bonferroni,
    estimate_record,
    estimate_rows,
    flattened,
)
from vrtkit.experiments.running import levels, regions, stored
from vrtkit.experiments.running.failures import Failures
from vrtkit.experiments.running.levels import Level
from vrtkit.experiments.running.regions import Region
from vrtkit.taxonomy.errors import StorageError


@frozen(repr=False)
class Result(ByName[Estimate], text.Tabled):
    """A mapping from each statistic's name to its Estimate.

    `replications` is the count really used, of which `pilot_replications` went to pilot runs and
    `allocation` to each sampled stratum. Running again with `seed` gives an equal result.
    `failures` is None unless the run was asked to count them. `advice` is None unless
    `vr.estimate` chose the technique; it is not saved with the result. `regions` say where a rare
    event happens, if pilots have looked for it. If cheaper models ran, `levels` says how often,
    and replications are counted by their cost, in runs of the finest model.
    """

    _WHAT = "statistic"

    _items: FrozenMap[str, Estimate]
    replications: int
    pilot_replications: int
    allocation: tuple[int, ...]
    seed: int
    seconds: float = field(eq=False)
    warnings: tuple[str, ...]
    failures: Failures | None = None
    advice: Any = field(default=None, eq=False)
    regions: tuple[Region, ...] = ()
    levels: tuple[Level, ...] = ()

    @property
    def evaluations(self) -> int:
        """The model's rows in all, pilots included. Each counts as one of the `replications`."""
        return self.replications

    def __getitem__(self, name: str) -> Estimate:
        """An array's element may be named too, as in "y[3]"."""
        base, index = split_element(name)
        if name not in self._items and base in self._items and index:
            with suppress(IndexError, TypeError):
                return self._items[base][index]
        return ByName.__getitem__(self, name)

    def intervals(self, confidence: float = 0.95) -> dict[str, tuple[Any, Any]]:
        """Intervals that hold for all statistics and elements at once (Bonferroni's)."""
        each = bonferroni(confidence, len(flattened(self)))
        return {name: estimate.interval(each) for name, estimate in self.items()}

    def _table(self) -> text.Table:
        pilots = f" ({self.pilot_replications:,} in pilots)" if self.pilot_replications else ""
        title = (
            f"{self.replications:,} replication{'s' * (self.replications > 1)}{pilots} "
            f"in {text.duration(self.seconds)}, "
            f"seed {self.seed}"
        )
        header = ["statistic", "estimate", "std. error", "95% interval"]
        sized = any(estimate.effective_sample_size is not None for estimate in self.values())
        header += ["effective size"] * sized
        rows = [row for name, each in self.items() for row in estimate_rows(name, each, sized)]
        notes = [f"Technique: {self.advice.name}."] if self.advice else []
        notes += regions.in_words(self.regions)
        notes += [f"Warning: {w}" for w in self.warnings]
        below = levels.table(self.levels) if self.levels else None
        return text.Table(title, header, rows, notes, below=below)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each statistic or element, and its 95% interval."""
        rows = [
            {"statistic": name, **estimate_record(each)} for name, each in flattened(self).items()
        ]
        return data_frame(rows, ["statistic"])

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the result as JSON, whole or not at all."""
        return stored.write(path, result_json(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """A result that `save` wrote, or that `vrtkit run --json` printed."""
        found = stored.read(path)
        try:
            return cls(
                FrozenMap(
                    (name, stored.estimate_from(x)) for name, x in found["statistics"].items()
                ),
                int(found["replications"]),
                int(found["pilot_replications"]),
                tuple(map(int, found["allocation"])),
                int(found["seed"]),
                float(found["seconds"]),
                tuple(map(str, found["warnings"])),
                stored.failures_from(found["failures"]) if "failures" in found else None,
                regions=regions.from_json(found.get("regions", ())),
                levels=tuple(levels.from_json(found.get("levels", ()))),
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise StorageError(f"{str(path)!r} is damaged: {error!r}.") from None


def result_json(result: Result) -> dict[str, Any]:
    failures = {"failures": stored.failures_json(result.failures)} if result.failures else {}
    where = {"regions": regions.as_json(result.regions)} if result.regions else {}
    where |= {"levels": levels.as_json(result.levels)} if result.levels else {}
    return (
        {
            "format": stored.FORMAT,
            "version": stored.version(result.values(), bool(failures)),
            "statistics": {
                name: stored.estimate_json(estimate) for name, estimate in result.items()
            },
            "replications": result.replications,
            "pilot_replications": result.pilot_replications,
            "allocation": list(result.allocation),
            "seconds": result.seconds,
            "seed": result.seed,
            "warnings": list(result.warnings),
        }
        | failures
        | where
    )
