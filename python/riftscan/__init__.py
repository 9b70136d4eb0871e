"""Bayesian changepoints and risk for thousands of series at once.

There is a function per command, with the command's flags as keywords::

    result = riftscan.scan(prices, transform="log-returns")
    result.changes.to_pandas()
"""

from riftscan import _native
from riftscan._commands import backtest, regimes, report, scan, segment, test, update
from riftscan._data import Data
from riftscan._options import Option
from riftscan._progress import Progress
from riftscan._report import Report
from riftscan._result import Result, RiftscanWarning, load
from riftscan._stream import Stream

__all__ = [
    "Data",
    "Option",
    "Progress",
    "Report",
    "Result",
    "RiftscanWarning",
    "Stream",
    "backtest",
    "load",
    "regimes",
    "report",
    "scan",
    "segment",
    "test",
    "update",
]
__version__: str = _native.VERSION
