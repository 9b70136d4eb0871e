"""Other engines read the tables after updates. Spark is tried only where pyspark is installed."""

from collections.abc import Callable
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

NIGHTS = 12
TABLES = ["summary", "changes", "segments", "filtered", "smoothed", "alerts", "snapshots"]
# Each Arrow type that the tables hold, as DuckDB, Polars and Spark name it.
TYPES = {
    pa.string(): ("VARCHAR", "String", "string"),
    pa.int64(): ("BIGINT", "Int64", "bigint"),
    pa.float64(): ("DOUBLE", "Float64", "double"),
    pa.date32(): ("DATE", "Date", "date"),
}


@pytest.fixture(scope="module")
def folder(command: Callable[..., object], sample: pa.Table, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A scan and some nights, in which one series jumps and another is listed."""
    root = tmp_path_factory.mktemp("nights")
    first = len(sample) - NIGHTS
    pq.write_table(sample.slice(0, first), root / "rows.parquet")
    command("scan", root / "rows.parquet", "-o", root / "out")
    for row in range(first, len(sample)):
        night = sample.slice(row, 1).set_column(1, "s0000", [[1 + row % 3 / 100]])
        pq.write_table(night.append_column("listed", [[row % 5 / 100]]), root / "rows.parquet")
        command("update", root / "out", root / "rows.parquet", "--snapshot")
    return root / "out"


@pytest.fixture(scope="module")
def expected(folder: Path, sample: pa.Table) -> dict[str, tuple[int, pa.Schema]]:
    """Each table's row count, worked out from the input and `summary`, and its schema."""
    changes = sum(pq.read_table(folder / "summary")["changes"].to_pylist())
    steps = 4 * len(sample) + NIGHTS
    counts = [5, changes, changes + 5, steps, steps, 1, 5 * NIGHTS]
    schemas = [pq.read_schema(next((folder / name).rglob("*.parquet"))) for name in TABLES]
    schemas[-1] = schemas[-1].append(pa.field("as_of", pa.date32()))
    return dict(zip(TABLES, zip(counts, schemas, strict=True), strict=True))


def types(schema: pa.Schema, engine: int) -> list[tuple[str, str]]:
    return [(field.name, TYPES[field.type][engine]) for field in schema]


def test_the_types_are_those_of_the_interface(expected: dict[str, tuple[int, pa.Schema]]) -> None:
    assert expected["alerts"][1].types == [pa.string(), pa.date32(), pa.date32(), pa.float64()]
    assert expected["smoothed"][1].types == [pa.string(), pa.int64(), pa.date32(), pa.float64()]


@pytest.mark.parametrize("name", TABLES)
def test_pyarrow(folder: Path, expected: dict[str, tuple[int, pa.Schema]], name: str) -> None:
    by_date = ds.partitioning(pa.schema([("as_of", pa.date32())]), flavor="hive") if name == "snapshots" else None
    table = ds.dataset(folder / name, partitioning=by_date).to_table()
    assert (len(table), table.schema) == expected[name]


@pytest.mark.parametrize("name", TABLES)
def test_duckdb(folder: Path, expected: dict[str, tuple[int, pa.Schema]], name: str) -> None:
    table = duckdb.read_parquet(f"{folder / name}/**/*.parquet", hive_partitioning=name == "snapshots")
    assert len(table.fetchall()) == expected[name][0]
    assert list(zip(table.columns, map(str, table.types), strict=True)) == types(expected[name][1], 0)


@pytest.mark.parametrize("name", TABLES)
def test_polars(folder: Path, expected: dict[str, tuple[int, pa.Schema]], name: str) -> None:
    table = pl.read_parquet(folder / name)
    assert len(table) == expected[name][0]
    assert [(column, str(kind)) for column, kind in table.schema.items()] == types(expected[name][1], 1)


@pytest.mark.parametrize("name", ["filtered", "smoothed"])
def test_a_series_rows_are_in_order_across_the_files(folder: Path, name: str) -> None:
    table = pl.read_parquet(folder / name)
    assert table.select((pl.col("index") == pl.int_range(pl.len()).over("series")).all()).item()


def test_spark(folder: Path, expected: dict[str, tuple[int, pa.Schema]]) -> None:
    builder = pytest.importorskip("pyspark.sql").SparkSession.builder.master("local[1]")
    for key in ["spark.driver.host", "spark.driver.bindAddress"]:
        builder = builder.config(key, "127.0.0.1")
    with builder.config("spark.ui.enabled", "false").getOrCreate() as spark:
        for name, (count, schema) in expected.items():
            table = spark.read.parquet(str(folder / name))
            assert (len(table.collect()), table.dtypes) == (count, types(schema, 2))
