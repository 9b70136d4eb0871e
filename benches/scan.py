"""Times `scan` beside fast-bocpd, changepoint and changepoint-doctor, and against itself.

    python benches/scan.py target/release/riftscan [headline] [peers] [models] [scaling]

riftscan is timed as a whole process that reads and writes Parquet. A peer is timed on an array
that is already in memory, and only filters. The two sides of a ratio take turns, and the best
round of each counts, so a busy machine slows both alike.
"""

import argparse
import importlib
import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

# Imported by name because they ship no types.
changepoint, cpd, fast_bocpd, pq = map(importlib.import_module, ["changepoint", "cpd", "fast_bocpd", "pyarrow.parquet"])

STEPS = 2520
PARTICLES = 256
TWO_TABLES = "--tables summary,changes"
ONE_THREAD = f"{TWO_TABLES} --threads 1"

# Runs once, and gives nanoseconds an observation.
Timer = Callable[[], float]


@dataclass
class Riftscan:
    binary: Path
    folder: Path
    rounds: int
    series: int
    peak_mib: float = 0.0

    def run(self, arguments: str) -> None:
        command = [str(self.binary), *arguments.split()]
        child = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != 0:
            raise subprocess.CalledProcessError(child.returncode, command)
        self.peak_mib = usage.ru_maxrss / 1024

    def simulate(self, series: int, steps: int = STEPS, model: str = "robust") -> str:
        name = f"{model}-{series}-{steps}.parquet"
        if not (self.folder / name).exists():
            self.run(f"simulate --model {model} --series {series} --length {steps} -o {name}")
        return name

    def record(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / "out/run.json").read_text()))

    def scan(self, file: str, flags: str) -> float:
        # Otherwise a run pays for flushing and removing the files of the one before.
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        os.sync()
        started = time.perf_counter()
        self.run(f"scan {file} {flags} -o out")
        return (time.perf_counter() - started) * 1e9 / int(self.record()["observations"])

    def scan_twice(self, file: str, flags: str) -> float:
        """Two processes at once share nothing but the machine, so they show the most that two threads could gain."""
        folders = ["out", "out2"]
        for folder in folders:
            shutil.rmtree(self.folder / folder, ignore_errors=True)
        os.sync()
        started = time.perf_counter()
        with ThreadPoolExecutor() as pool:
            list(pool.map(self.run, [f"scan {file} {flags} -o {folder}" for folder in folders]))
        return (time.perf_counter() - started) * 1e9 / (2 * int(self.record()["observations"]))

    def best(self, timers: Mapping[str, Timer]) -> dict[str, float]:
        rounds = [{name: timer() for name, timer in timers.items()} for _ in range(self.rounds)]
        return {name: min(times[name] for times in rounds) for name in timers}

    def values(self, file: str, columns: int = 1) -> Any:
        names = [f"s{number:04}" for number in range(columns)]
        table = pq.read_table(self.folder / file, columns=names)
        values = np.column_stack([column.to_numpy() for column in table.columns])
        return values[:, 0].copy() if columns == 1 else values


def per_observation(work: Callable[[Any], object], values: Any) -> Timer:
    def timer() -> float:
        started = time.perf_counter()
        work(values)
        return (time.perf_counter() - started) * 1e9 / len(values)

    return timer


def fast(model: Any, values: Any) -> Timer:
    def work(values: Any) -> None:
        hazard = fast_bocpd.ConstantHazard(250)
        fast_bocpd.BOCPD(model, hazard, max_run_length=PARTICLES).batch_update(values)

    return per_observation(work, values)


def untruncated(prior: Any, values: Any) -> Timer:
    """changepoint keeps every run length, so it gets a stretch on which 256 is the mean."""

    def work(values: Any) -> None:
        detector = changepoint.Bocpd(prior, 250.0)
        for value in values.tolist():
            detector.step(value)

    return per_observation(work, values[: 2 * PARTICLES])


def doctor(values: Any) -> Timer:
    return per_observation(lambda y: cpd.Bocpd(max_run_length=PARTICLES).update_many(y), values)


def report(riftscan: Riftscan, name: str, ours: Timer, peers: dict[str, Timer]) -> None:
    times = riftscan.best({name: ours, **peers})
    own = times.pop(name)
    print(f"{name}: {own:,.0f} ns an observation", flush=True)
    for peer, theirs in times.items():
        print(f"    {theirs / own:6.1f} times as fast as {peer} ({theirs:,.0f} ns)", flush=True)


def headline(riftscan: Riftscan) -> None:
    """The default scan, and the same with a fixed number of particles."""
    file = riftscan.simulate(riftscan.series)
    runs = {
        "two tables": ONE_THREAD,
        "two tables, 256 particles": f"{ONE_THREAD} --particles {PARTICLES}",
        "every table": "--threads 1",
        "every table, two threads": "--threads 2",
    }
    peer = fast(fast_bocpd.GaussianNIG(0, 1, 1.5, 1.5), 100 * riftscan.values(file))
    ours = {name: partial(riftscan.scan, file, run) for name, run in runs.items()}
    times = riftscan.best({"peer": peer, **ours, "twice": partial(riftscan.scan_twice, file, "--threads 1")})
    print(f"fast-bocpd, Gaussian: {times['peer']:,.0f} ns an observation")
    for name in runs:
        print(f"{name}: {times[name]:,.0f} ns, {times['peer'] / times[name]:.1f} times as fast")
    print(f"two threads are {times['every table'] / times['every table, two threads']:.2f} times as fast as one")
    print(f"two processes at once do {times['every table'] / times['twice']:.2f} times the work of one")


def peers(riftscan: Riftscan) -> None:
    file = riftscan.simulate(riftscan.series)
    y = 100 * riftscan.values(file)
    gaussian = {"fast-bocpd, Gaussian": fast(fast_bocpd.GaussianNIG(0, 1, 1.5, 1.5), y)}
    student = {"fast-bocpd, Student-t": fast(fast_bocpd.StudentTNG(0, 1, 1.5, 1.5, nu=5), y)}
    others = {
        "changepoint": untruncated(changepoint.NormalGamma(0, 1, 3, 3), y),
        "changepoint-doctor": doctor(y),
    }
    for model, rivals in [("robust", gaussian | student), ("normal", gaussian | others)]:
        ours = partial(riftscan.scan, file, f"--model {model} {ONE_THREAD}")
        report(riftscan, model, ours, rivals)


def models(riftscan: Riftscan) -> None:
    def sample(model: str) -> Any:
        return riftscan.values(riftscan.simulate(200, model=model))

    counts = sample("poisson").astype(np.int64)
    pair = 100 * riftscan.values(riftscan.simulate(200, model="covariance"), 2)
    wishart = changepoint.NormalInvWishart(np.zeros(2), 1.0, 4, np.eye(2))
    rivals = {
        "exponential": {"fast-bocpd": fast(fast_bocpd.GammaGamma(2, 2), sample("exponential"))},
        "poisson": {
            "fast-bocpd": fast(fast_bocpd.PoissonGamma(1, 0.2), counts),
            "changepoint": untruncated(changepoint.PoissonGamma(1, 0.2), counts),
        },
        "covariance": {"changepoint": untruncated(wishart, pair)},
    }
    partners = {"regression": "market"} | dict.fromkeys(["factor", "covariance", "correlation", "var"], "s0000")
    for model in ["mean", "trend", "exponential", "poisson", *partners]:
        flags = f"--model {model} {ONE_THREAD}"
        flags += f" --with {partners[model]}" if model in partners else ""
        ours = partial(riftscan.scan, riftscan.simulate(200, model=model), flags)
        report(riftscan, model, ours, rivals.get(model, {}))


def scaling(riftscan: Riftscan) -> None:
    usual, peaks = riftscan.simulate(riftscan.series), {}

    def scan(name: str, file: str, flags: str) -> float:
        result = riftscan.scan(file, flags)
        allowed = 512 + 16 * riftscan.record()["observations"] / 2**20
        peaks[name] = f"peak {riftscan.peak_mib:,.0f} MiB of {allowed:,.0f} allowed"
        return result

    runs = {
        "one thread": (usual, ONE_THREAD),
        "one thread, five tables": (usual, "--threads 1"),
        "two threads": (usual, f"{TWO_TABLES} --threads 2"),
        "two threads, five tables": (usual, "--threads 2"),
        "two threads, 50 by 252,000": (riftscan.simulate(50, 252_000), f"{TWO_TABLES} --threads 2"),
        "two threads, 50,000 series": (riftscan.simulate(50_000), f"{TWO_TABLES} --threads 2"),
    }
    times = riftscan.best({name: partial(scan, name, *run) for name, run in runs.items()})
    for name, own in times.items():
        base = "two threads" if name.startswith("two threads,") else "one thread"
        print(f"{name}: {own:,.0f} ns, {own / times[base]:.2f} of {base}; {peaks[name]}")
    print(f"two threads are {times['one thread'] / times['two threads']:.2f} times as fast as one")


def main() -> None:
    parts = {part.__name__: part for part in [headline, peers, models, scaling]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--series", type=int, default=5000, help="the size of the usual universe")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        riftscan = Riftscan(arguments.binary.resolve(), Path(folder), arguments.rounds, arguments.series)
        for name in arguments.parts:
            parts[name](riftscan)


if __name__ == "__main__":
    main()
