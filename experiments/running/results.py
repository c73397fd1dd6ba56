"""What a run returns."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar

from attrs import field, frozen

from vrtkit.experiments.basics import require, text
from vrtkit.experiments.basics.frozen import Array, FrozenMap, V
from vrtkit.experiments.estimation.intervals import Shape
from vrtkit.experiments.running import stored
from vrtkit.taxonomy.errors import StorageError, VRTError, unknown_name


class MissingName(VRTError, KeyError):
    """A name that is not there. Unlike a plain KeyError, it prints as a sentence."""

    __str__ = VRTError.__str__


@frozen(repr=False)
class Estimate:
    """One statistic's `value`, with its `stderr` on `df` degrees of freedom.

    `reliable` is False when one of the result's warnings says that the interval cannot be trusted.
    Under importance sampling, `effective_sample_size` is (Σw)² / Σw² over the replications that
    contribute to the statistic; otherwise it is None.
    """

    value: float = field(converter=float)
    stderr: float = field(converter=float)
    df: float = field(converter=float)
    reliable: bool
    effective_sample_size: float | None
    _shape: Shape
    _variance_df: float = field(eq=False)

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The two ends of a confidence interval."""
        from scipy.special import stdtrit

        alpha = 1 - require.fraction(confidence, "confidence")
        t = -float(stdtrit(self.df, alpha / 2))
        low, high = self._shape.ends(self.value, self.stderr, t, alpha)
        return float(low), float(high)

    def _cells(self) -> list[str]:
        low, high = self.interval()
        error = self.stderr or (high - low) / 4
        ends = f"[{text.measured(low, error)}, {text.measured(high, error)}]"
        return [text.measured(self.value, error), text.measured(self.stderr, self.stderr), ends]

    def __repr__(self) -> str:
        value, stderr, ends = self._cells()
        return f"{value} (standard error {stderr}, 95% interval {ends})"

    def _record(self) -> dict[str, Any]:
        low, high = self.interval()
        found = {"estimate": self.value, "stderr": self.stderr, "low": low, "high": high}
        return found | {"reliable": self.reliable}

    def _json(self) -> dict[str, Any]:
        return {
            "value": stored.number(self.value),
            "stderr": stored.number(self.stderr),
            "df": self.df,
            "interval": [stored.number(end) for end in self.interval()],
            "reliable": self.reliable,
            "effective_sample_size": self.effective_sample_size,
            "variance_df": self._variance_df,
            "shape": stored.shape_json(self._shape),
        }

    @classmethod
    def _from(cls, found: Mapping[str, Any]) -> Estimate:
        size, shape = found["effective_sample_size"], stored.shape_from(found["shape"])
        numbers = found["value"], found["stderr"], found["df"], bool(found["reliable"])
        return cls(*numbers, size and float(size), shape, float(found["variance_df"]))


def data_frame(rows: list[dict[str, Any]], index: list[str]) -> Any:
    try:
        import pandas
    except ImportError:
        raise VRTError("A DataFrame needs pandas. Install it, or vrtkit's pandas extra.") from None
    return pandas.DataFrame(rows).set_index(index)


def finite(value: float) -> float | None:
    """The value, or None where JSON has no word for it."""
    return value if math.isfinite(value) else None


class ByName(Mapping[str, V]):
    """A mapping whose error for a missing name points to the nearest one."""

    _WHAT: ClassVar[str]
    _items: FrozenMap[str, V]

    def __getitem__(self, name: str) -> V:
        if name not in self._items:
            raise MissingName(str(unknown_name(self._WHAT, name, self._items)))
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)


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
        rows = [[name, *estimate._cells()] for name, estimate in self.items()]
        sizes = [estimate.effective_sample_size for estimate in self.values()]
        if any(size is not None for size in sizes):
            header.append("effective size")
            for row, size in zip(rows, sizes, strict=True):
                row.append("" if size is None else f"{size:,.0f}")
        return text.Table(title, header, rows, [f"Warning: {each}" for each in self.warnings])

    def _json(self) -> dict[str, Any]:
        return {
            "format": stored.FORMAT,
            "version": stored.VERSION,
            "statistics": {name: estimate._json() for name, estimate in self.items()},
            "replications": self.replications,
            "pilot_replications": self.pilot_replications,
            "allocation": list(self.allocation),
            "seconds": self.seconds,
            "seed": self.seed,
            "warnings": list(self.warnings),
        }

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each statistic. The interval is the 95% one."""
        rows = [{"statistic": name, **estimate._record()} for name, estimate in self.items()]
        return data_frame(rows, ["statistic"])

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the result as JSON, whole or not at all."""
        return stored.write(path, self._json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """A result that `save` wrote, or that `vrtkit run --json` printed."""
        found = stored.read(path)
        try:
            return cls(
                FrozenMap((name, Estimate._from(x)) for name, x in found["statistics"].items()),
                int(found["replications"]),
                int(found["pilot_replications"]),
                tuple(map(int, found["allocation"])),
                int(found["seed"]),
                float(found["seconds"]),
                tuple(map(str, found["warnings"])),
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise StorageError(f"{str(path)!r} is damaged: {error!r}.") from None


@frozen(eq=False)
class Sample:
    """Every replication's `inputs` and `outputs` by name, and its `stratum`.

    Rows are in the order of the run, so the members of an antithetic group are adjacent. A stream's
    rows are arrays of the draws taken, and a series' rows are the series.
    """

    inputs: Mapping[str, Array]
    outputs: Mapping[str, Array]
    stratum: Array
    seed: int
