"""What a run returns."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import require, text
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.named import ByName, data_frame
from vrtkit.experiments.estimation.estimate import Estimate, estimate_cells, estimate_record
from vrtkit.experiments.running import stored
from vrtkit.taxonomy.errors import StorageError


@frozen(repr=False)
class Result(ByName[Estimate], text.Tabled):
    """A mapping from each statistic's name to its Estimate.

    `replications` is the count really used, of which `pilot_replications` went to pilot runs and
    `allocation` to each sampled stratum. Running again with `seed` gives an equal result.
    """

    _WHAT = "statistic"

    _items: FrozenMap[str, Estimate]
    replications: int
    pilot_replications: int
    allocation: tuple[int, ...]
    seed: int
    seconds: float = field(eq=False)
    warnings: tuple[str, ...]

    def intervals(self, confidence: float = 0.95) -> dict[str, tuple[float, float]]:
        """Intervals that hold for all the statistics at once, by Bonferroni's inequality."""
        each = 1 - (1 - require.fraction(confidence, "confidence")) / len(self)
        return {name: estimate.interval(each) for name, estimate in self.items()}

    def _table(self) -> text.Table:
        pilots = f" ({self.pilot_replications:,} in pilots)" if self.pilot_replications else ""
        title = (
            f"{self.replications:,} replication{'s' * (self.replications > 1)}{pilots} "
            f"in {text.duration(self.seconds)}, "
            f"seed {self.seed}"
        )
        header = ["statistic", "estimate", "std. error", "95% interval"]
        rows = [[name, *estimate_cells(estimate)] for name, estimate in self.items()]
        sizes = [estimate.effective_sample_size for estimate in self.values()]
        if any(size is not None for size in sizes):
            header.append("effective size")
            for row, size in zip(rows, sizes, strict=True):
                row.append("" if size is None else f"{size:,.0f}")
        return text.Table(title, header, rows, [f"Warning: {each}" for each in self.warnings])

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each statistic. The interval is the 95% one."""
        rows = [{"statistic": name, **estimate_record(estimate)} for name, estimate in self.items()]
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
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise StorageError(f"{str(path)!r} is damaged: {error!r}.") from None


def result_json(result: Result) -> dict[str, Any]:
    return {
        "format": stored.FORMAT,
        "version": stored.VERSION,
        "statistics": {name: stored.estimate_json(estimate) for name, estimate in result.items()},
        "replications": result.replications,
        "pilot_replications": result.pilot_replications,
        "allocation": list(result.allocation),
        "seconds": result.seconds,
        "seed": result.seed,
        "warnings": list(result.warnings),
    }
