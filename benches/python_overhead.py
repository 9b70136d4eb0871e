"""What a call from Python costs over the Rust library. RIFTSCAN names a release binary.

The library times itself, from opening the input to the last table, and puts that in the run's record. A call is set
against that clock, and so is the call with every table fetched. The last ratio is the library's time in the extension
over its time in the binary. The binary starts cold each time, so that one can fall below 1, and excuses no other.
"""

import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

import riftscan

SIZES = [(20, 1000), (200, 2520), (2000, 300), (5000, 2520)]
REPEATS = 9


def command(*arguments: object) -> None:
    """Run the binary."""
    subprocess.run([os.environ["RIFTSCAN"], *map(str, arguments)], check=True, capture_output=True)


def library_seconds(result: riftscan.Result) -> float:
    """The library's own clock."""
    return float(result.record["timings"]["total"])


def binding(table: pa.Table) -> tuple[float, float, float]:
    """The library's seconds in a call, and over them the time until it returns and until Python holds every table."""
    started = time.perf_counter()
    result = riftscan.scan(table, backend="cpu", progress=False)
    returned = time.perf_counter()
    for name in result.tables:
        getattr(result, name)
    fetched = time.perf_counter()
    seconds = library_seconds(result)
    return seconds, (returned - started) / seconds, (fetched - started) / seconds


def build(file: Path) -> float:
    """The library's time in the extension over its time in the binary."""
    output = file.with_name("out")
    in_python = library_seconds(riftscan.scan(file, backend="cpu", progress=False, output=output, overwrite=True))
    command("scan", file, "--backend=cpu", "--output", output, "--overwrite")
    return in_python / library_seconds(riftscan.load(output))


def main() -> None:
    """Print a table of medians in Markdown."""
    print("| Series | Steps | Library, s | The call | With every table | Extension over binary |\n" + "|---" * 6 + "|")
    for series, steps in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "universe.parquet")
            command("simulate", "--series", series, "--length", steps, "--output", file)
            table = pyarrow.parquet.read_table(file)
            calls = map(statistics.median, zip(*(binding(table) for _ in range(REPEATS)), strict=True))
            builds = statistics.median(build(file) for _ in range(REPEATS))
        cells = " | ".join(f"{number:.3f}" for number in (*calls, builds))
        print(f"| {series:,} | {steps:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
