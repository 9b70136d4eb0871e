"""The tables of a finished run."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from riftscan import _native, _view
from riftscan._data import Data, Path, to_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RiftscanWarning(UserWarning):
    """What the command would print as a warning, such as a skipped series."""


class Result:
    """The tables of a finished run, each a `pyarrow.Table`.

    The commands and `load` make results. Asking for a table that the run did not make raises `AttributeError`.
    A pickle holds all tables, and what an update needs.
    """

    def __init__(self, results: _native.Results, data: Data | None = None) -> None:
        self._results = results
        # Only plots need the data, and only where `filtered` does not hold the values.
        self._data = None if "filtered" in self.tables else data
        self._read: dict[str, pa.Table] = {}

    @property
    def record(self) -> dict[str, Any]:
        """What the run did: the contents of `run.json`."""
        record: dict[str, Any] = json.loads(self._results.record())
        return record

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables that this result has."""
        return tuple(self.record["tables"])

    @property
    def summary(self) -> pa.Table:
        """A row per series."""
        return self._table("summary")

    @property
    def changes(self) -> pa.Table:
        """A row per change of the best segmentation. A change is the first step of the new segment."""
        return self._table("changes")

    @property
    def segments(self) -> pa.Table:
        """A row per segment of the best segmentation."""
        return self._table("segments")

    @property
    def filtered(self) -> pa.Table:
        """A row per step, as known at that step."""
        return self._table("filtered")

    @property
    def smoothed(self) -> pa.Table:
        """A row per step, with hindsight."""
        return self._table("smoothed")

    @property
    def samples(self) -> pa.Table:
        """A row per change of each posterior draw."""
        return self._table("samples")

    @property
    def alerts(self) -> pa.Table:
        """A row per change first seen by an update."""
        return self._table("alerts")

    @property
    def states(self) -> pa.Table:
        """A row per step, with its regime."""
        return self._table("states")

    @property
    def regimes(self) -> pa.Table:
        """A row per regime of each series."""
        return self._table("regimes")

    @property
    def transitions(self) -> pa.Table:
        """A row per pair of regimes of each series."""
        return self._table("transitions")

    def save(self, folder: Path, *, overwrite: bool = False) -> None:
        """Write the command's output folder. An earlier result there is replaced only with `overwrite`."""
        self._results.save(os.path.expanduser(folder), overwrite)

    def plot(self, series: str | int, data: Data | None = None) -> Figure:
        """Draw one series' values, segments and change probability. Needs matplotlib, the `plot` extra.

        Args:
            series: A name from `summary`. Of a joint series, the first column is drawn.
            data: The run's input. Only a loaded result with no `filtered` table needs it, to show the values.

        Raises:
            ValueError: There is no such series, or it was skipped.
        """
        from riftscan._plot import TABLES, draw

        tables = {name: self._table(name) for name in self.tables if name in TABLES}
        if (data := self._data if data is None else data) is not None:
            tables["filtered"] = pa.table(self._results.observed(to_input(data), str(series)))
        return draw(str(series), tables)

    def __reduce__(self) -> tuple[Callable[[bytes], Result], tuple[bytes]]:
        return _unpickle, (self._results.to_bytes(),)

    def __repr__(self) -> str:
        return _view.text(self.record)

    def _repr_html_(self) -> str:
        return _view.html(self.record, getattr(self, "summary", None))

    def _table(self, name: str) -> pa.Table:
        if name not in self._read:
            if name not in self.tables:
                raise AttributeError(f"this result has no {name} table; it has {', '.join(self.tables)}")
            self._read[name] = pa.table(self._results.table(name))
        return self._read[name]


def load(folder: Path) -> Result:
    """Open an output folder of the command or of `Result.save`. Each table is read when first asked for.

    Raises:
        OSError: The folder holds no finished result.
        ValueError: Its `run.json` cannot be understood.
    """
    return Result(_native.Results.load(os.path.expanduser(folder)))


def _unpickle(packed: bytes) -> Result:
    return Result(_native.Results.from_bytes(packed))


def warn_of(result: Result, stacklevel: int, but_not: str | tuple[()] = ()) -> None:
    """Issue a run's warnings, except those that start with `but_not`. `stacklevel` counts from the caller."""
    for message in result.record["warnings"]:
        if not message.startswith(but_not):
            warnings.warn(_view.printable(message), RiftscanWarning, stacklevel=stacklevel + 1)
