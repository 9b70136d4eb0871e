"""What the tests of the Python package share. RIFTSCAN names the binary."""

import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pytest

os.environ.update(
    MPLBACKEND="agg",
    # Read when Ray is imported. Otherwise it finds its own address by a route to a public one.
    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
    RAY_USAGE_STATS_ENABLED="0",
    # With reporting off, Ray would still report that it is off.
    RAY_USAGE_STATS_REPORT_URL="",
)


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


@pytest.fixture(scope="session")
def cluster() -> Iterator[None]:
    """Two Ray nodes on loopback, each with a CPU and a pretended GPU. Child processes find them too."""
    import ray
    from ray.cluster_utils import Cluster

    # The folder's name is short because Ray puts sockets in it.
    with (
        tempfile.TemporaryDirectory(prefix="ray", ignore_cleanup_errors=True) as home,
        pytest.MonkeyPatch.context() as patch,
    ):
        # Even with usage reporting off, a head with no such file asks the clouds' metadata services where it is.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        patch.setenv("HOME", home)
        patch.setenv("RAY_TMPDIR", home)
        patch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
        # A node that found a TPU would ask too.
        node = {"node_ip_address": "127.0.0.1", "num_cpus": 1, "num_gpus": 1, "resources": {"TPU": 0}}
        nodes = Cluster()
        try:
            nodes.add_node(include_dashboard=False, no_monitor=True, **node)
            nodes.add_node(**node)
            patch.setenv("RAY_ADDRESS", nodes.address)
            ray.init(log_to_driver=False)
            yield
        finally:
            ray.shutdown()
            nodes.shutdown()
