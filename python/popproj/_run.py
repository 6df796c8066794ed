"""The results of one run."""

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ._program import Failed, Refused, call


class Caution(UserWarning):
    """A run's warning, such as of an implausible input or a change that cannot act."""


class Run:
    """What `Project.run` built. Its tables stay the same when the project is run again."""

    def __init__(self, printed: dict[str, Any], folder: Path, arguments: Sequence[str]) -> None:
        self._folder, self._arguments = folder, arguments
        self._stages: list[dict[str, Any]] = printed["stages"]
        self._headline: str | None = printed["headline"]
        self.series: list[str] = printed["series"]
        self.warnings: list[str] = printed["warnings"]
        self.notes = [
            f"{entry['name']}: {note}" for entry in self._stages for note in entry["notes"]
        ]
        self.tables = [
            f"{entry['name']}/{name}" for entry in self._stages for name in entry["tables"]
        ]

    def __repr__(self) -> str:
        return (self._headline or f"A run of {len(self._stages)} stages").rstrip()

    def table(self, name: str, series: str | None = None) -> pa.Table:
        """The table `stage/table` of a series, by default the first, for Arrow."""
        stage, _, table = name.partition("/")
        if series is not None and series not in self.series:
            raise Refused(f"there is no series `{series}`. Choose from {', '.join(self.series)}")
        for entry in self._stages:
            by_folder = entry["name"] == stage and series in (None, entry["series"])
            by_stage = entry["stage"] == stage and entry["series"] in (
                None,
                series or self.series[0],
            )
            if (by_folder or by_stage) and table in entry["tables"]:
                path = self._folder / entry["tables"][table]
                if not path.exists():
                    raise Failed(f"{name} of this run is no longer stored. Run it again")
                return pq.read_table(path)
        near = ", ".join(difflib.get_close_matches(name, self.tables, cutoff=0))
        whose = f" for the series {series}" if series else ""
        raise Refused(f"there is no table `{name}`{whose}. The nearest in `tables` are {near}")

    def frame(self, name: str, series: str | None = None) -> pd.DataFrame:
        """The same table, for pandas."""
        return self.table(name, series).to_pandas()

    def command(self, name: str, *arguments: str | int | float | Path) -> str:
        """What another command prints, such as `report`, given this run's pipeline and settings."""
        words = [str(word.absolute() if isinstance(word, Path) else word) for word in arguments]
        return call([name, *self._arguments, *words], self._folder)
