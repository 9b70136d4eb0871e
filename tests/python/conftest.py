"""What the tests of the Python package share. RIFTSCAN names the binary."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pytest

os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(scope="session")
def repository() -> Path:
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def sample(repository: Path) -> pa.Table:
    """Four series of simulated daily returns, with a `time` column."""
    return pyarrow.csv.read_csv(repository / "data/sample.csv").select(range(5)).slice(0, 600)


@pytest.fixture(scope="session")
def command() -> Callable[..., subprocess.CompletedProcess[str]]:
    """Runs the binary, which must succeed unless `check` is false."""
    binary = Path(os.environ["RIFTSCAN"]).resolve()

    def run(*arguments: object, check: bool = True) -> subprocess.CompletedProcess[str]:
        done = subprocess.run([binary, *map(str, arguments)], capture_output=True, text=True, check=False)
        assert done.returncode == 0 or not check, done.stderr
        return done

    return run
