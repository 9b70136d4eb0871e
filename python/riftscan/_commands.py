"""A function per command."""

from __future__ import annotations

import os
from collections.abc import Mapping

from riftscan import _native
from riftscan._data import Data, Path, to_input
from riftscan._options import Option, to_keywords, with_keywords_listed
from riftscan._progress import Progress, reporting
from riftscan._result import Result, load, warn_of


@with_keywords_listed
def scan(data: Data, *, progress: Progress = None, **options: Option) -> Result:
    """Find the changepoints and the present risk of every series.

    Args:
        data: A wide or long table, an array with a column per series, or paths. A pandas index is the time.
        progress: Whether to draw a bar, or a function to call with the series done and their total.

    Returns:
        The tables `summary`, `changes`, `segments`, `filtered` and `smoothed`.

    Raises:
        ValueError: The data or an option is wrong.
        OSError: A file or the machine failed.
        RuntimeError: The GPU and the CPU disagree.
    """
    return _run("scan", data, progress, options)


@with_keywords_listed
def update(earlier: Result | Path, data: Data, *, progress: Progress = None, **options: Option) -> Result:
    """Add new rows to a finished scan, with that scan's options.

    `progress` and the errors are those of `scan`.

    Args:
        earlier: A scan's folder, which is updated in place unless `output` names another; or its result,
            which stays as it is.
        data: The new rows, or the whole history, in any form that `scan` takes.

    Returns:
        The scan's tables with the new rows, and `alerts`. `record["update"]` says what happened.
    """
    if not isinstance(earlier, Result):
        if options.get("output") is None:
            return _run("update", data, progress, {**options, "output": os.path.expanduser(earlier)})
        earlier = load(earlier)
    with reporting(progress) as report:
        result = Result(_native.update(earlier._results, to_input(data), to_keywords(options), report))
    warn_of(result, stacklevel=2)
    return result


@with_keywords_listed
def segment(data: Data, *, progress: Progress = None, **options: Option) -> Result:
    """Cut every series into the segments that minimise a cost.

    `data`, `progress` and the errors are those of `scan`.

    Returns:
        The tables `summary`, `changes` and `segments`.
    """
    return _run("segment", data, progress, options)


@with_keywords_listed
def test(data: Data, *, progress: Progress = None, **options: Option) -> Result:
    """Test every series for a change, and say where it is.

    `data`, `progress` and the errors are those of `scan`.

    Returns:
        The tables `summary`, `changes` and `segments`, and `smoothed` where the position has a posterior.
    """
    return _run("test", data, progress, options)


# Or pytest would collect it from every module that imports it.
test.__test__ = False  # type: ignore[attr-defined]


@with_keywords_listed
def regimes(data: Data, *, progress: Progress = None, **options: Option) -> Result:
    """Find recurring regimes in every series, with a hidden Markov model.

    `data`, `progress` and the errors are those of `scan`.

    Returns:
        The tables `summary`, `changes`, `segments`, `states`, `regimes` and `transitions`.
    """
    return _run("regimes", data, progress, options)


def _run(command: str, data: Data, progress: Progress, options: Mapping[str, Option]) -> Result:
    source, keywords = to_input(data), to_keywords(options)
    with reporting(progress) as report:
        results = _native.run(command, source, keywords, report)
    # An update's input may be only the last rows, which a plot must not take for the series.
    result = Result(results, None if command == "update" else source)
    warn_of(result, stacklevel=3)
    return result
