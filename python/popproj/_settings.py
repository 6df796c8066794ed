"""Turns Python's values into the program's `--set`."""

import hashlib
import json
import math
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
    if not isinstance(settings, Mapping):
        raise Refused('give the settings as a dictionary, like {"last_year": 2060}')
    arguments = []
    for key, value in settings.items():
        try:
            text = json.dumps(_plain(value, folder, str(key).split(".")), ensure_ascii=False)
        except (TypeError, ValueError, pa.ArrowException) as error:
            raise Refused(f"{key}: {error}") from None
        arguments.append(f"--set={key}={text}")
    return arguments


def _plain(value: object, folder: Path, keys: list[str]) -> object:
    """`value`, which stands under `keys`, as JSON can hold it. The program reads that as YAML."""
    if isinstance(value, pd.Series) and "inputs" in keys:
        value = value.to_frame()
    if isinstance(value, pd.DataFrame):
        return _save(_as_arrow(value), folder)
    # Polars' frames and Arrow's tables both have this method. A single column has it too.
    if hasattr(value, "__arrow_c_stream__") and hasattr(value, "schema"):
        return _save(_without_views(pa.table(value)), folder)
    if hasattr(value, "collect_schema"):
        raise TypeError("it is a lazy frame. Call its collect()")
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())
    if isinstance(value, Mapping | pd.Series):
        plain = {}
        for key, item in value.items():
            name = str(_plain(key, folder, keys))
            if name in plain:
                raise ValueError(f"{name} is given twice. Choose one row for each")
            plain[name] = _plain(item, folder, [*keys, name])
        return plain
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(item, folder, keys) for item in value]
    if hasattr(value, "__arrow_c_stream__"):
        raise TypeError("it is not a table. Convert it to a pandas or polars DataFrame")
    value = value.item() if isinstance(value, np.generic) else value
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError(f"{keys[-1]} is {value}. Give it a number, or leave it out")
    # Years become floats wherever a column has a gap.
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _as_arrow(frame: pd.DataFrame) -> pa.Table:
    # A named index, as `groupby` leaves, holds keys.
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns = []
    for _, column in frame.items():
        # Ages are often numbers with one "85+", or the intervals of `cut`.
        labels = pd.CategoricalDtype | pd.IntervalDtype | pd.PeriodDtype
        if column.dtype == object or isinstance(column.dtype, labels) or column.dtype.kind == "M":
            column = column.astype(object).map(_label, na_action="ignore").astype("string")
        columns.append(pa.array(column, from_pandas=True))
    return pa.Table.from_arrays(columns, names=[str(name) for name in frame.columns])


def _without_views(table: pa.Table) -> pa.Table:
    """Polars' categories are dictionaries of string views, which pyarrow cannot save as Parquet."""
    for position, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type) and str(field.type.value_type) == "string_view":
            plain = table.column(position).cast(pa.dictionary(field.type.index_type, pa.string()))
            table = table.set_column(position, field.name, plain)
    return table


def _label(cell: object) -> str:
    if not isinstance(cell, pd.Interval):
        return str(cell).removesuffix(" 00:00:00")
    if cell.closed != "left":
        raise ValueError(f"{cell} must have its first age and not its last. Cut with right=False")
    return f"{cell.left:g}+" if math.isinf(cell.right) else f"[{cell.left:g},{cell.right:g})"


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
