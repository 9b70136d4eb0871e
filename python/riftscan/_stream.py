"""A scan that takes the universe a row at a time."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, SupportsFloat, SupportsIndex, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from riftscan import _native
from riftscan._data import Data, to_input
from riftscan._options import Option, to_keywords
from riftscan._result import Result, warn_of

_Row: TypeAlias = Mapping[str, SupportsFloat | None] | Iterable[SupportsFloat | None]
_Time: TypeAlias = datetime.date | SupportsIndex | str

# An update takes the other options from the scan.
_OF_THE_MACHINE = ("backend", "device", "check", "threads", "memory")


class Stream:
    """Takes one row of the universe at a time, and says what is known after it.

    It keeps each series' filter and not its past, so it hardly grows. It can be pickled.

    Args:
        history: Rows to start from, in any form that `scan` takes.
        **options: The keywords of `scan` that bear on `summary`.

    Raises:
        ValueError: The history or an option is wrong. With no history, the first `push` checks the options.
    """

    def __init__(self, history: Data | None = None, **options: Option) -> None:
        for keyword in options.keys() & {"tables", "lag", "output", "overwrite", "samples", "permutations"}:
            raise ValueError(f"{keyword} has no effect on a stream")
        self._keywords = to_keywords({**options, "tables": "summary", "lag": 0})
        self._result: Result | None = None
        # The names of a stream that began with a plain list; a joint model's `summary` would not tell them.
        self._numbered: list[str] = []
        self._next_step: int | None = 0
        if history is not None:
            self._result = Result(_native.run("scan", to_input(history), self._keywords, None))
            warn_of(self._result, stacklevel=2)
            self._next_step = _step_after(pc.max(self._result.summary["last_time"]).as_py())

    @property
    def state(self) -> pa.Table | None:
        """The `summary` of a scan of all rows so far, or None before the first."""
        return self._result.summary if self._result else None

    def push(self, row: _Row, time: _Time | None = None) -> pa.Table:
        """Take in a row, and give the new `state`. A row that is refused leaves the stream as it was.

        Args:
            row: Values by the names of their series, as a mapping or a pandas `Series`; or values in the order of
                `state`. None, NaN and an absent name are missing values, and a new name starts a series.
            time: The row's time. By default the name of a pandas row, or else the integer after the last time.

        Raises:
            ValueError: The row or its time is wrong.
        """
        if time is None:
            time = self._time_of(row)
        clock = str(self._keywords.get("time") or "time")
        try:
            values = {str(name): pa.array([value], pa.float64(), from_pandas=True) for name, value in self._named(row)}
            table = pa.table([pa.array([time]), *values.values()], names=[clock, *values])
        except (TypeError, OverflowError, pa.ArrowException) as error:
            raise ValueError(f"a row needs a time, and a number for each series: {error}") from error
        if self._result is None:
            results = _native.run("scan", table, {**self._keywords, "time": clock}, None)
        else:
            machine = {keyword: self._keywords.get(keyword) for keyword in _OF_THE_MACHINE}
            results = _native.update(self._result._results, table, {**machine, "time": clock}, None)
        self._result, self._next_step = Result(results), _step_after(time)
        # Every series starts out too short, which its status tells.
        warn_of(self._result, stacklevel=2, but_not="skipped ")
        return self._result.summary

    def _time_of(self, row: _Row) -> _Time:
        time: _Time | None = getattr(row, "name", None)
        if time is not None:
            return time
        if self._next_step is None:
            raise ValueError("this stream's times are not integers, so each row needs its time")
        return self._next_step

    def _named(self, row: Any) -> Iterable[tuple[object, object]]:
        if hasattr(row, "items"):
            return list(row.items())
        values = list(row)
        if self._result is None:
            self._numbered = [str(place) for place in range(len(values))]
        names = self._numbered or (self._result.summary["series"].to_pylist() if self._result else [])
        if len(values) != len(names):
            raise ValueError(f"the row has {len(values)} values for {len(names)} series; a mapping can name them")
        return zip(names, values, strict=True)


def _step_after(time: object) -> int | None:
    return int(time) + 1 if isinstance(time, SupportsIndex) else None
