"""What a call from Python costs over the Rust library. RIFTSCAN names a release binary.

The library times itself, from opening the input to the last table, and puts that in the run's record.
"""

import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet

import riftscan

SIZES = [(20, 1000), (200, 2500), (2000, 300)]
REPEATS = 5


def command(*arguments: object) -> None:
    """Run the binary."""
    subprocess.run([os.environ["RIFTSCAN"], *map(str, arguments)], check=True, capture_output=True)


def in_memory(table: pa.Table) -> tuple[float, float]:
    """The seconds until Python holds every table, and the library's own seconds in that call."""
    started = time.perf_counter()
    result = riftscan.scan(table, backend="cpu", progress=False)
    for name in result.tables:
        getattr(result, name)
    return time.perf_counter() - started, result.record["timings"]["total"]


def to_folder(table: pa.Table, file: Path) -> tuple[float, float]:
    """The seconds of a call that writes a folder, and the library's seconds for the same job in the binary."""
    output = file.with_name("out")
    started = time.perf_counter()
    riftscan.scan(table, backend="cpu", progress=False, output=output, overwrite=True)
    seconds = time.perf_counter() - started
    command("scan", file, "--backend=cpu", "--output", output, "--overwrite")
    return seconds, json.loads((output / "run.json").read_text())["timings"]["total"]


def cells(pairs: list[tuple[float, float]]) -> str:
    """The medians of Python's time and of its ratio to the library's."""
    seconds = statistics.median(python for python, _ in pairs)
    return f"{seconds:.3f} | {statistics.median(python / library for python, library in pairs):.3f}"


def main() -> None:
    """Print a table in Markdown."""
    print("| Series | Steps | In memory, s | Ratio | To a folder, s | Ratio |\n" + "|---" * 6 + "|")
    for series, steps in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            simulated, file = Path(scratch, "universe.parquet"), Path(scratch, "universe.arrow")
            command("simulate", "--series", series, "--length", steps, "--output", simulated)
            table = pyarrow.parquet.read_table(simulated)
            pyarrow.feather.write_feather(table, file, compression="uncompressed")
            memory = cells([in_memory(table) for _ in range(REPEATS)])
            folder = cells([to_folder(table, file) for _ in range(REPEATS)])
            print(f"| {series:,} | {steps:,} | {memory} | {folder} |", flush=True)


if __name__ == "__main__":
    main()
