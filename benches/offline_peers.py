"""Times `segment` and `regimes` beside ruptures, changepoint-doctor, pelt and hmmlearn.

    python benches/offline_peers.py target/release/riftscan

Everything runs on one thread. riftscan is timed as a whole process that reads and writes
Parquet; a peer is timed on arrays that are already in memory. With --noise, it counts
instead how often each default reports a change in standard normal noise.
"""

import argparse
import importlib
import logging
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Imported by name because most of them ship no types.
cpd, hmm, pa, pelt, pq, ruptures, threadpoolctl = map(
    importlib.import_module,
    ["cpd", "hmmlearn.hmm", "pyarrow", "pelt", "pyarrow.parquet", "ruptures", "threadpoolctl"],
)

Array = NDArray[np.float64]
Peer = Callable[[Array], Sequence[int]]

STEPS = 2520
CHANGES = 5
MIN_SIZES = {"l2": 2, "normal": 5, "rbf": 2}
PENALTIES = {"l2": 25.0, "normal": 35.0, "rbf": 5.0}
PEER_SECONDS = 0.7
REPEATS = 3
NOISE_STEPS = (30, 250, 1000)
DEFAULTS = [
    *(f"segment --cost {cost}" for cost in ("l2", "normal", "rbf", "var", "linear --with 0,1", "lasso --with 0,1")),
    *(f"test --method {method}" for method in ("bayes", "fractional", "fractional --sequential", "cusum")),
    "regimes",
]


@dataclass
class Riftscan:
    binary: Path
    folder: Path

    def run(self, arguments: str, series: Array, repeats: int = REPEATS) -> float:
        """The best of a few runs on the rows of `series`, in seconds."""
        source = self.folder / "in.parquet"
        pq.write_table(pa.table({str(place): row for place, row in enumerate(series)}), source)
        command = [str(self.binary), *arguments.split(), str(source), "--threads", "1"]
        command += ["-o", str(self.folder / "out"), "--overwrite"]
        return min(timed(partial(subprocess.run, command, check=True, capture_output=True))[0] for _ in range(repeats))

    def table(self, name: str) -> Any:
        return pq.read_table(self.folder / "out" / name).to_pydict()


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def peers(method: str, cost: str) -> dict[str, Peer]:
    """Each peer's fastest way to run this search with this cost."""
    goal: dict[str, Any] = {"pen": PENALTIES[cost]} if method == "pelt" else {"n_bkps": CHANGES}
    if method != "binseg" and cost != "normal":
        search = partial(ruptures.KernelCPD, kernel="linear" if cost == "l2" else cost)
    else:
        search = partial({"pelt": ruptures.Pelt, "dp": ruptures.Dynp, "binseg": ruptures.Binseg}[method], model=cost)
    found: dict[str, Peer] = {}
    min_size = MIN_SIZES[cost]
    # With the normal cost, ruptures' exact searches run in Python and take minutes for one series.
    if method == "binseg" or cost != "normal":
        found["ruptures"] = lambda y: search(min_size=min_size, jump=1).fit(y).predict(**goal)
    if cost != "rbf":
        detector, constraints = "segneigh" if method == "dp" else method, {"min_segment_len": min_size}
        found["changepoint-doctor"] = lambda y: (
            cpd.detect_offline(y, detector=detector, cost=cost, constraints=constraints, stopping=goal).breakpoints
        )
    if (method, cost) == ("pelt", "l2"):
        # It fails with jump=1, so it is given the easier task of trying every other position.
        found["pelt"] = lambda y: pelt.predict(
            y[:, None], penalty=PENALTIES[cost], segment_cost_function=cost, jump=2, minimum_segment_length=min_size
        )
    return found


def compare_segment(riftscan: Riftscan, method: str, cost: str, series: Array) -> None:
    goal = f"--penalty {PENALTIES[cost]}" if method == "pelt" else f"--changes {CHANGES}"
    ours = riftscan.run(
        f"segment --brief --method {method} --cost {cost} --min-size {MIN_SIZES[cost]} {goal}", series
    ) / len(series)
    table = riftscan.table("changes")
    changes: list[list[int]] = [[] for _ in series]
    for name, index in zip(table["series"], table["index"], strict=True):
        changes[int(name)].append(index)
    results = []
    for name, peer in peers(method, cost).items():
        seconds, agreeing = [], 0
        for values, expected in zip(series, changes, strict=True):
            elapsed, found = timed(partial(peer, values))
            seconds.append(elapsed)
            agreeing += [int(index) for index in found if 0 < index < STEPS] == expected
            if sum(seconds) > PEER_SECONDS:
                break
        results.append((float(np.median(seconds)), name, f"{agreeing} of {len(seconds)}"))
    theirs, name, agreement = min(results)
    print(f"| {method} | {cost} | {1e3 * ours:.3f} | {name} | {1e3 * theirs:.2f} | {theirs / ours:.1f} | {agreement} |")


def compare_regimes(riftscan: Riftscan, states: int, width: int) -> None:
    random = np.random.default_rng(states)
    volatility = np.repeat(1.0 + np.arange(12) % states, STEPS // 12)
    series = random.normal(size=(20 + width - 1, STEPS)) * volatility
    partners = ",".join(map(str, range(1, width)))
    seconds = riftscan.run(f"regimes --states {states}" + f" --with {partners}" * (width > 1), series)
    summary = riftscan.table("summary")
    ours = seconds / sum(summary["iterations"])
    values = series[:width].T.copy()

    def fit(iterations: int) -> Any:
        options = {"n_iter": iterations, "tol": -np.inf, "implementation": "scaling", "random_state": 0}
        return hmm.GaussianHMM(states, "full", **options).fit(values)

    # The difference leaves out hmmlearn's first guess.
    short, long = (min(timed(partial(fit, count))[0] for _ in range(REPEATS)) for count in (1, 101))
    theirs = (long - short) / 100
    lead = summary["log_likelihood"][0] - fit(300).score(values)
    print(f"| {states} | {width} | {1e3 * ours:.3f} | {1e3 * theirs:.2f} | {theirs / ours:.1f} | {lead:+.3f} |")


def count_false_alarms(riftscan: Riftscan, arguments: str) -> None:
    shares = []
    for steps in NOISE_STEPS:
        riftscan.run(arguments, np.random.default_rng(steps).normal(size=(1000, steps)), repeats=1)
        shares.append(f"{np.mean(np.array(riftscan.table('summary')['changes']) > 0):.1%}")
    print(f"| `{arguments}` | {' | '.join(shares)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path, help="a release build of riftscan")
    parser.add_argument("--noise", action="store_true", help="count false alarms")
    options = parser.parse_args()
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    levels = np.repeat(2.0 * (np.arange(CHANGES + 1) % 2), STEPS // (CHANGES + 1))
    universe = np.random.default_rng(0).normal(size=(1000, STEPS)) + levels
    with tempfile.TemporaryDirectory() as folder, threadpoolctl.threadpool_limits(1):
        riftscan = Riftscan(options.binary.resolve(), Path(folder))
        if options.noise:
            print(f"| Command | {' | '.join(map(str, NOISE_STEPS))} steps |\n" + "|---" * (1 + len(NOISE_STEPS)) + "|")
            for arguments in DEFAULTS:
                count_false_alarms(riftscan, arguments)
            return
        print("| Search | Cost | ms a series | Fastest peer | Its ms | Ratio | Same changes |\n" + "|---" * 7 + "|")
        for method in ("pelt", "dp", "binseg"):
            for cost in PENALTIES:
                quadratic = method == "dp" or cost == "rbf"
                compare_segment(riftscan, method, cost, universe[:10] if quadratic else universe)
        print(
            "\n| States | Columns | ms an iteration | hmmlearn's | Ratio | Lead in log likelihood |\n"
            + "|---" * 6
            + "|"
        )
        for states, width in [(2, 1), (3, 1), (3, 5)]:
            compare_regimes(riftscan, states, width)


if __name__ == "__main__":
    main()
