"""Turns what users hold into paths or an Arrow table."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import pyarrow as pa

Path: TypeAlias = str | os.PathLike[str]


class _ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class _Array(Protocol):
    def __array__(self) -> object: ...


Data: TypeAlias = Path | Sequence[Path] | _ArrowStream | _Array | Mapping[str, Any]
"""A pandas, Polars, pyarrow or DuckDB table, a NumPy array, a mapping of columns, or one or more paths."""


def to_paths(data: object) -> list[str] | None:
    """The paths that `data` names, or None if it is anything else."""
    items: Sequence[Any] = data if isinstance(data, list | tuple) else [data]
    if all(isinstance(item, str | os.PathLike) for item in items):
        return [os.path.expanduser(item) for item in items]
    return None


def to_input(data: Data) -> list[str] | pa.Table:
    """`data` as the library takes it. Columns that are already in Arrow's layout are not copied."""
    if (paths := to_paths(data)) is not None:
        return paths
    try:
        return _to_table(data)
    except (TypeError, OverflowError, pa.ArrowException) as error:
        raise ValueError(f"this {type(data).__name__} cannot be read as a table: {error}") from error


def _to_table(data: Any) -> pa.Table:
    if isinstance(data, pa.Table):
        return data
    if _is(data, "pandas", "Series") or _is(data, "polars", "Series"):
        return _to_table(data.to_frame(data.name or "0"))
    if _is(data, "pandas", "DataFrame"):
        return _from_pandas(data)
    if _is(data, "polars", "LazyFrame"):
        return _to_table(data.collect())
    if isinstance(data, pa.Array | pa.ChunkedArray):
        return pa.table({"0": data})
    if isinstance(data, Mapping):
        return pa.table({str(name): column for name, column in data.items()})
    if hasattr(data, "__arrow_c_stream__"):
        return pa.RecordBatchReader.from_stream(data).read_all()
    if hasattr(data, "__array__"):
        return _from_numpy(data.__array__() if not _is(data, "numpy", "ndarray") else data)
    raise TypeError("give a pandas, Polars, pyarrow or DuckDB table, a NumPy array, a mapping of columns or a path")


def _is(data: object, package: str, kind: str) -> bool:
    """Like `isinstance`, without importing a package that the caller does not use."""
    return isinstance(data, getattr(sys.modules.get(package), kind, ()))


def _from_pandas(frame: Any) -> pa.Table:
    """The library finds the index, and so the time, in the table's metadata."""
    if _is(frame.index, "pandas", "PeriodIndex"):
        frame = frame.to_timestamp()
    if frame.columns.nlevels > 1:
        # As for a file with several header rows.
        frame = frame.set_axis(["_".join(filter(None, map(str, levels))) for levels in frame.columns], axis=1)
    index = frame.index
    counts_rows = _is(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
    return pa.Table.from_pandas(frame, preserve_index=not counts_rows)


def _from_numpy(array: Any) -> pa.Table:
    """Time runs down the rows, and a series is named by its field or by its column's number."""
    if array.dtype.names:
        return pa.table({name: array[name] for name in array.dtype.names})
    if array.ndim not in (1, 2):
        raise ValueError(f"an array needs a row per step and a column per series, not the shape {array.shape}")
    columns = [array] if array.ndim == 1 else array.T
    return pa.table({str(place): pa.array(column) for place, column in enumerate(columns)})
