"""Measures `riftscan update`: its speed against a scan's, and its alerts.

    python benches/update.py target/release/riftscan speed
    python benches/update.py target/release/riftscan alerts

`speed` exits with 1 if one new row takes more than a quarter of the scan's time, or more than 1.5
times as long on ten times the history. It needs about 8 GB in the temporary folder.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

STEPS = 2520
YEAR = 252
REPEATS = 5
# The new mean and volatility, in the old volatility.
CHANGES = {
    "none": (0.0, 1.0),
    "volatility x 3": (0.0, 3.0),
    "volatility x 2": (0.0, 2.0),
    "volatility / 2": (0.0, 0.5),
    "mean + 2": (2.0, 1.0),
    "mean + 1": (1.0, 1.0),
}


def run(binary: Path, *arguments: object) -> float:
    """The seconds that a command takes, from start to exit."""
    began = time.perf_counter()
    subprocess.run([binary, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def time_night(binary: Path, folder: Path, series: int, steps: int, tables: str) -> tuple[float, float]:
    """The seconds of a scan, and the median of those of the next nights' updates."""
    rows, out = folder / "rows.parquet", folder / "out"
    run(binary, "simulate", "--series", series, "--length", steps + REPEATS, "-o", rows, "--overwrite")
    table = pq.read_table(rows)
    pq.write_table(table.slice(0, steps), rows, use_dictionary=False, compression="none")
    os.sync()
    scan = run(binary, "scan", rows, "-o", out, "--tables", tables, "--backend", "cpu")
    updates = []
    for night in range(steps, steps + REPEATS):
        today = table.slice(night, 1)
        values = [column[0].as_py() for column in today.columns]
        (folder / "today.csv").write_text(",".join(today.column_names) + "\n" + ",".join(map(str, values)) + "\n")
        updates.append(run(binary, "update", out, folder / "today.csv", "--backend", "cpu"))
    shutil.rmtree(out)
    return scan, statistics.median(updates)


def speed(binary: Path, folder: Path, series: int, tables: str) -> bool:
    short, long = (time_night(binary, folder, series, steps, tables) for steps in (STEPS, 10 * STEPS))
    print("| Steps | Scan | Update | Update over scan |\n|---|---|---|---|")
    for steps, (scan, update) in [(STEPS, short), (10 * STEPS, long)]:
        print(f"| {steps:,} | {scan:.2f} s | {update:.2f} s | {update / scan:.3f} |")
    print(f"\nTen times the history makes an update {long[1] / short[1]:.2f} times as long.")
    return short[1] <= short[0] / 4 and long[1] <= 1.5 * short[1]


def alerts(binary: Path, folder: Path, series: int) -> None:
    """Scans two years of Student-t noise, then feeds a third row by row. Changes come on its first day."""
    first, random = 2 * YEAR, np.random.default_rng(0)
    columns = {"time": np.arange(first + YEAR, dtype=np.int64)}
    counts = {kind: 5 * series if kind == "none" else series for kind in CHANGES}
    for kind, (mean, volatility) in CHANGES.items():
        noise = random.standard_t(4, size=(counts[kind], first + YEAR)) / np.sqrt(2)
        noise[:, first:] = mean + volatility * noise[:, first:]
        columns |= {f"{kind}#{number}": values for number, values in enumerate(noise)}
    table, rows, out = pa.table(columns), folder / "rows.parquet", folder / "out"
    pq.write_table(table.slice(0, first), rows)
    run(binary, "scan", rows, "-o", out, "--tables", "summary,changes")
    for night in range(first, first + YEAR):
        pq.write_table(table.slice(night, 1), rows, use_dictionary=False, write_statistics=False)
        run(binary, "update", out, rows)
    raised = pq.read_table(out / "alerts").sort_by("detected_at").to_pylist()
    print("| Change | Alerted | Median delay | 90th percentile | Other alerts per series-year |\n|---|---|---|---|---|")
    for kind, count in counts.items():
        own = [alert for alert in raised if alert["series"].startswith(f"{kind}#")]
        delays: dict[str, int] = {}
        for alert in own:
            if kind != "none" and abs(alert["time"] - first) <= 20 and alert["detected_at"] >= first:
                delays.setdefault(alert["series"], alert["detected_at"] - first)
        median, late = (f"{q:.0f}" for q in np.quantile([*delays.values()], [0.5, 0.9])) if delays else ("-", "-")
        print(f"| {kind} | {len(delays) / count:.0%} | {median} | {late} | {(len(own) - len(delays)) / count:.3f} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("what", choices=["speed", "alerts"])
    parser.add_argument("--series", type=int, help="default: 5000 for speed, and 100 per kind of change for alerts")
    parser.add_argument("--tables", default="summary,changes,segments,filtered,smoothed", help="for speed")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.what == "speed":
            return 0 if speed(options.binary.resolve(), Path(folder), options.series or 5000, options.tables) else 1
        alerts(options.binary.resolve(), Path(folder), options.series or 100)
        return 0


if __name__ == "__main__":
    sys.exit(main())
