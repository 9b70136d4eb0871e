"""Input and output on S3, against a server on loopback. The endpoint and the keys are always set."""

import io
import json
import os
import subprocess
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import boto3
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

LOCK = "out/.riftscan-lock"


class Lake:
    """A bucket on a server that can refuse a request to change it."""

    def __init__(self) -> None:
        self.moto = DomainDispatcherApplication(create_backend_app)
        self.refuses: Callable[[int], bool] = lambda _: False
        self.changes = 0
        self.server = make_server("127.0.0.1", 0, self.serve, threaded=True)
        endpoint = f"http://127.0.0.1:{self.server.server_port}"
        self.environment = {
            "AWS_ENDPOINT": endpoint,
            "AWS_ALLOW_HTTP": "true",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_REGION": "us-east-1",
        }
        keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
        self.client = boto3.client("s3", endpoint_url=endpoint, region_name="us-east-1", **keys)
        self.bucket = f"lake-{uuid.uuid4()}"

    def serve(self, request: dict[str, Any], respond: Callable[..., object]) -> Iterable[bytes]:
        body = request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        request["wsgi.input"] = io.BytesIO(body)
        if (
            request["REQUEST_METHOD"] not in ("GET", "HEAD")
            and LOCK.encode() not in body + request["PATH_INFO"].encode()
        ):
            self.changes += 1
            if self.refuses(self.changes):
                respond("403 Forbidden", [])
                return [b"<Error>\n<Code>AccessDenied</Code>\n</Error>"]
        answer: Iterable[bytes] = self.moto(request, respond)
        return answer

    def start(self, arguments: str) -> "subprocess.Popen[str]":
        """Starts the binary; `s3:/` in the arguments stands for the bucket."""
        words = arguments.replace("s3:/", f"s3://{self.bucket}/").split()
        pipes: dict[str, Any] = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        return subprocess.Popen(
            [Path(os.environ["RIFTSCAN"]).resolve(), *words], env=self.environment, text=True, **pipes
        )

    def run(self, arguments: str, code: int = 0) -> str:
        """What the binary prints: on standard output, or on standard error if it fails."""
        process = self.start(arguments)
        out, errors = process.communicate()
        assert process.returncode == code, errors
        return errors if code else out

    def put(self, key: str, table: pa.Table) -> None:
        file = io.BytesIO()
        pq.write_table(table, file)
        self.client.put_object(Bucket=self.bucket, Key=key, Body=file.getvalue())

    def keys(self, prefix: str) -> list[str]:
        found = self.client.list_objects_v2(Bucket=self.bucket, Prefix=prefix)
        return [entry["Key"] for entry in found.get("Contents", [])]

    def get(self, key: str) -> bytes:
        return bytes(self.client.get_object(Bucket=self.bucket, Key=key)["Body"].read())

    def table(self, folder: str) -> pa.Table:
        table = pa.concat_tables(pq.read_table(io.BytesIO(self.get(key))) for key in self.keys(f"{folder}/"))
        return table.sort_by("series")


@pytest.fixture
def lake(sample: pa.Table) -> Iterator[Lake]:
    lake = Lake()
    threading.Thread(target=lake.server.serve_forever, daemon=True).start()
    lake.client.create_bucket(Bucket=lake.bucket)
    lake.put("prices/first.parquet", sample.slice(0, 550))
    lake.put("prices/new.parquet", sample.slice(550))
    yield lake
    lake.server.shutdown()


def test_a_night_in_the_lake_equals_a_local_scan(lake: Lake, sample: pa.Table, tmp_path: Path) -> None:
    pq.write_table(sample, tmp_path / "all.parquet")
    lake.run(f"scan {tmp_path}/all.parquet -o {tmp_path}/out")
    lake.run("scan s3:/prices/first.parquet -o s3:/out")
    assert json.loads(lake.run("update s3:/out s3:/prices/n*.parquet --snapshot --json"))["new_rows"] == 200
    assert not json.loads(lake.run("update s3:/out s3:/prices --json"))["changed"]
    for name in ["summary", "filtered"]:
        assert lake.table(f"out/{name}") == pq.read_table(tmp_path / "out" / name).sort_by("series")
    assert lake.table(f"out/snapshots/as_of={sample['time'][-1]}") == lake.table("out/summary")
    assert json.loads(lake.get("out/run.json"))["inputs"] == [f"s3://{lake.bucket}/prices/new.parquet"]
    lake.run("report s3:/out")
    assert b"s0003" in lake.get("out/report.html")
    assert lake.keys("out/_SUCCESS")
    assert not lake.keys("out/.")


def test_the_report_goes_beside_the_tables(lake: Lake) -> None:
    lake.run("scan s3:/prices/first.parquet -o s3:/out --report")
    assert b'"s0003"' in lake.get("out/report.html")


def test_mistakes_name_the_url_and_harm_nothing(lake: Lake) -> None:
    assert f"s3://{lake.bucket}/absent: no files" in lake.run("scan s3:/absent -o s3:/out", 1)
    assert "not a riftscan result" in lake.run("scan s3:/prices -o s3:/prices --overwrite", 1)
    assert "holds no result" in lake.run("update s3:/out s3:/prices", 1)
    assert lake.keys("") == ["prices/first.parquet", "prices/new.parquet"]
    lake.client.put_object(Bucket=lake.bucket, Key="prices/_delta_log/0.json", Body=b"{}")
    assert f"s3://{lake.bucket}/prices: a Delta" in lake.run("scan s3:/prices -o s3:/out", 1)


def test_a_large_table_is_uploaded_in_pieces(lake: Lake) -> None:
    values = np.random.default_rng(0).normal(size=400_000)
    lake.put("long.parquet", pa.table({"y": values}))
    lake.run("scan s3:/long.parquet -o s3:/out --tables filtered --particles 8")
    assert len(lake.get("out/filtered/part-00000.parquet")) > 8 << 20
    assert np.array_equal(lake.table("out/filtered")["value"], values)


@pytest.mark.parametrize("lasting", [False, True], ids=["once", "from then on"])
def test_a_refused_request_loses_nothing(lake: Lake, lasting: bool) -> None:
    lake.run("scan s3:/prices/first.parquet -o s3:/out --tables filtered")
    earlier, before = {key: lake.get(key) for key in lake.keys("out/")}, lake.table("out/filtered")
    update, lake.changes = "update s3:/out s3:/prices/new.parquet", 0
    lake.run(update)
    changes, after, keys = lake.changes, lake.table("out/filtered"), lake.keys("out/")
    assert changes > 15
    # The last request only tidies up.
    for failing in range(1, changes):
        for key in lake.keys("out/"):
            lake.client.delete_object(Bucket=lake.bucket, Key=key)
        for key, body in earlier.items():
            lake.client.put_object(Bucket=lake.bucket, Key=key, Body=body)
        refused = range(failing, 1000 if lasting else failing + 1)
        lake.changes, lake.refuses = 0, refused.__contains__
        assert len(lake.run(update, 1).splitlines()) == 1
        lake.refuses = lambda _: False
        assert lake.table("out/filtered") in (before, after) if lake.keys("out/_SUCCESS") else lasting
        lake.run(update)
        assert (lake.table("out/filtered"), lake.keys("out/")) == (after, keys)


def test_a_second_writer_is_refused_and_a_dead_one_is_replaced(lake: Lake) -> None:
    lake.run("scan s3:/prices/first.parquet -o s3:/out")
    with lake.start("update s3:/out -") as writer:
        while not lake.keys(LOCK) and writer.poll() is None:
            time.sleep(0.05)
        assert "another riftscan is writing" in lake.run("update s3:/out s3:/prices", 1)
        writer.kill()
    assert lake.keys(LOCK)
    lake.run("update s3:/out s3:/prices")
    assert lake.table("out/summary")["observations"].to_pylist() == [600] * 4
    assert not lake.keys(LOCK)
