"""delta-rs, whose only lock between writers is a conditional PUT of the next log entry."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
from deltalake import CommitProperties, DeltaTable, write_deltalake

COMMITS = 8


def test_two_concurrent_writers_lose_no_commit(endpoint, bucket):
    url = f"s3://{bucket}/table"
    storage = {
        "AWS_ENDPOINT_URL": endpoint.url,
        "AWS_ALLOW_HTTP": "true",
        "AWS_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": endpoint.access_key,
        "AWS_SECRET_ACCESS_KEY": endpoint.secret_key,
    }
    write_deltalake(url, pa.table({"row": ["first"]}), storage_options=storage)
    both_have_read = threading.Barrier(2, timeout=60)

    def write(writer):
        for n in range(COMMITS):
            # Both start from the same version, so they aim at the same log entry every time.
            table = DeltaTable(url, storage_options=storage)
            both_have_read.wait()
            rows = pa.table({"row": [f"{writer}{n}"]})
            write_deltalake(table, rows, mode="append", commit_properties=CommitProperties(max_commit_retries=10))
            both_have_read.wait()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, "ab"))

    table = DeltaTable(url, storage_options=storage)
    assert table.version() == 2 * COMMITS
    expected = ["first", *(f"{writer}{n}" for writer in "ab" for n in range(COMMITS))]
    assert sorted(table.to_pyarrow_table(engine="datafusion")["row"].to_pylist()) == sorted(expected)
