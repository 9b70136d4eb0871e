"""A stream against a scan of the same rows."""

import pickle
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import riftscan

pytestmark = pytest.mark.filterwarnings("error::riftscan.RiftscanWarning")
STATE = ["series", "run_length", "p_recent", "mean", "volatility"]


def assert_close(actual: pa.Table, expected: pa.Table) -> None:
    assert actual.schema == expected.schema
    for ours, theirs in zip(actual.columns, expected.columns, strict=True):
        values = theirs.to_pylist()
        assert ours.to_pylist() == (pytest.approx(values, abs=1e-6) if theirs.type == pa.float64() else values)


def test_each_row_gives_the_filtered_state_also_after_pickling(sample: pa.Table) -> None:
    frame = sample.to_pandas().set_index("time")
    frame.iloc[310, 1] = np.nan
    filtered = riftscan.scan(frame, mean_length=100).filtered
    stream = riftscan.Stream(frame[:300], mean_length=100)
    for time, row in frame[300:340].iterrows():
        state = stream.push(row)
        stream = pickle.loads(pickle.dumps(stream))
        expected = filtered.filter(pc.field("time") == time)
        assert expected.num_rows == row.count()
        assert_close(state.filter(pc.field("last_time") == time).select(STATE), expected.select(STATE))


@pytest.mark.parametrize("options", [{}, {"transform": "diff"}, {"model": "covariance"}])
def test_a_stream_may_start_from_nothing(options: dict[str, str], sample: pa.Table) -> None:
    values = np.column_stack(sample.columns[1:])[:60]
    stream = riftscan.Stream(calibration=30, **options)
    assert stream.state is None
    for row in values:
        stream.push(row)
    assert_close(stream.state, riftscan.scan(values, calibration=30, **options).summary)


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ["s0001", "s0002"]},
        {"model": "regression", "with_": "s0000"},
        {"series": "ticker", "value": "return"},
        {"series": "ticker"},
        {"value": "return"},
    ],
)
def test_an_absent_name_is_a_missing_value_in_any_layout(options: dict[str, Any], sample: pa.Table) -> None:
    frame = sample.to_pandas().set_index("time")[:303]
    frame.iloc[300, 0] = frame.iloc[301, 2] = np.nan

    def laid_out(wide: pd.DataFrame) -> pd.DataFrame:
        is_long = options.keys() & {"series", "value"}
        return wide.reset_index().melt("time", var_name="ticker", value_name="return") if is_long else wide

    stream = riftscan.Stream(laid_out(frame[:300]), **options)
    for _, row in frame[300:].iterrows():
        stream.push(row.dropna())
    assert_close(stream.state.select(STATE), riftscan.scan(laid_out(frame), **options).summary.select(STATE))


def test_rows_go_on_from_an_array_under_a_joint_model(sample: pa.Table) -> None:
    values = np.column_stack(sample.columns[1:])[:301]
    state = riftscan.Stream(values[:300], model="covariance").push(values[300])
    assert_close(state, riftscan.scan(values, model="covariance").summary)


def test_a_row_may_be_named_by_its_period(sample: pa.Table) -> None:
    frame = sample.drop_columns("time").to_pandas().set_axis(pd.period_range("1970-01", periods=600, freq="M"))
    assert_close(
        riftscan.Stream(frame[:599]).push(frame.iloc[599]).select(STATE), riftscan.scan(frame).summary.select(STATE)
    )


def test_a_stream_does_not_grow() -> None:
    values = np.random.default_rng(0).normal(size=(20_000, 1))
    young, old = (riftscan.Stream(values[:steps]) for steps in (1000, 20_000))
    size = len(pickle.dumps(young))
    for row in values[1000:1200]:
        young.push(row)
    assert max(len(pickle.dumps(young)), len(pickle.dumps(old))) < 1.5 * size


def test_a_refused_row_changes_nothing(sample: pa.Table) -> None:
    stream = riftscan.Stream(sample)
    before = stream.state
    refused = [
        ({"s0000": 0.1}, None, "needs its time"),
        ({"s0000": "high"}, "2030-01-01", "a number for each series"),
        ([0.1, 0.2], "2030-01-01", "2 values for 4 series"),
        ({"s0000": 0.1}, 7, "the scan has dates"),
    ]
    for row, time, message in refused:
        with pytest.raises(ValueError, match=message):
            stream.push(row, time)
    assert stream.state == before
    assert stream.push({"s0000": 0.1, "new": 0.2}, "2030-01-01")["observations"].to_pylist() == [601, 600, 600, 600, 1]


def test_a_refused_first_row_leaves_no_names_behind() -> None:
    stream = riftscan.Stream()
    with pytest.raises(ValueError, match="a number for each series"):
        stream.push([0.1, "high"])
    stream.push({"a": 0.1, "b": 0.2})
    assert stream.push([0.3, 0.4])["series"].to_pylist() == ["a", "b"]
