"""Turns Python's values into the program's `--set`."""

import hashlib
import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ._program import Refused


def as_arguments(settings: Mapping[str, object], folder: Path) -> list[str]:
    """One `--set` for each setting. Tables among them are saved in the project's `folder`."""
    arguments = []
    for key, value in settings.items():
        try:
            text = json.dumps(_plain(value, folder), ensure_ascii=False, allow_nan=False)
        except (TypeError, ValueError, pa.ArrowException) as error:
            raise Refused(f"{key}: {error}") from None
        arguments.append(f"--set={key}={text}")
    return arguments


def _plain(value: object, folder: Path) -> object:
    """`value` as JSON can hold it, which the program reads as YAML."""
    if isinstance(value, pd.DataFrame):
        return _save(_as_arrow(value), folder)
    if isinstance(value, pa.Table):
        return _save(value, folder)
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(own, folder) for key, own in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(own, folder) for own in value]
    return value.item() if isinstance(value, np.generic) else value


def _as_arrow(frame: pd.DataFrame) -> pa.Table:
    # A named index, as `groupby` leaves, holds keys.
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns = []
    for _, column in frame.items():
        # Ages are often numbers with one "85+", or the intervals of `cut`.
        is_text = column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype)
        columns.append(pa.array(column.astype("string") if is_text else column, from_pandas=True))
    return pa.Table.from_arrays(columns, names=[str(name) for name in frame.columns])


def _save(table: pa.Table, folder: Path) -> str:
    """Files a table under its hash, so that a run's inputs stay to be reviewed."""
    sink = pa.BufferOutputStream()
    pq.write_table(table.replace_schema_metadata(), sink)
    content = sink.getvalue().to_pybytes()
    name = f"inputs/frames/{hashlib.sha256(content).hexdigest()[:16]}.parquet"
    path = folder / name
    if not (path.exists() and path.read_bytes() == content):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            whole = Path(scratch, path.name)
            whole.write_bytes(content)
            whole.replace(path)
    return name
