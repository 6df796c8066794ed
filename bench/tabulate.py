"""Tabulates ACS person files with DuckDB or pandas, and prints the time taken without start-up.

Usage: python bench/tabulate.py DuckDB|pandas FILE...
"""

import json
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import duckdb
import pandas as pd

KEYS = ["RAC1P", "HISP", "SEX", "CIT", "AGEP"]


def with_duckdb(paths: list[Path]) -> int:
    """DuckDB reads .gz but not .zip, so its users must unpack first."""
    with tempfile.TemporaryDirectory() as folder:
        files = [str(path) for path in paths if path.suffix != ".zip"]
        for path in paths:
            if path.suffix == ".zip":
                with zipfile.ZipFile(path) as archive:
                    files.append(archive.extract(csv_in(archive), folder))
        query = f"select sum(PWGTP::int), {', '.join(KEYS)} from read_csv(?) group by all"
        return sum(int(row[0]) for row in duckdb.execute(query, [files]).fetchall())


def with_pandas(paths: list[Path]) -> int:
    tables = []
    for path in paths:
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                tables.append(pd.read_csv(archive.open(csv_in(archive)), usecols=[*KEYS, "PWGTP"]))
        else:
            tables.append(pd.read_csv(path, usecols=[*KEYS, "PWGTP"]))
    return int(pd.concat(tables).groupby(KEYS)["PWGTP"].sum().sum())


def csv_in(archive: zipfile.ZipFile) -> str:
    return next(name for name in archive.namelist() if name.endswith(".csv"))


def main() -> None:
    tabulate = {"DuckDB": with_duckdb, "pandas": with_pandas}[sys.argv[1]]
    start = time.perf_counter()
    people = tabulate([Path(name) for name in sys.argv[2:]])
    print(json.dumps({"seconds": time.perf_counter() - start, "people": people}))


if __name__ == "__main__":
    main()
