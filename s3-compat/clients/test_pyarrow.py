"""Apache Arrow, on the AWS SDK for C++."""

import pyarrow as pa
import pyarrow.dataset as ds
from pyarrow.fs import S3FileSystem


def test_partitioned_parquet_is_written_and_queried(endpoint, bucket):
    filesystem = S3FileSystem(
        endpoint_override=endpoint.address,
        scheme="http",
        region="us-east-1",
        access_key=endpoint.access_key,
        secret_key=endpoint.secret_key,
    )
    cities = ["Oslo", "São Paulo", "a/b=c"]
    rows = range(90_000)
    table = pa.table({"id": rows, "city": [cities[n % 3] for n in rows], "year": [2020 + n % 2 for n in rows]})
    location = {"filesystem": filesystem, "format": "parquet"}
    for _ in range(2):
        ds.write_dataset(
            table,
            f"{bucket}/trips",
            partitioning=["city", "year"],
            partitioning_flavor="hive",
            existing_data_behavior="delete_matching",
            **location,
        )

    trips = ds.dataset(f"{bucket}/trips", partitioning="hive", **location)
    assert len(trips.files) == 6
    assert trips.count_rows() == len(rows)
    found = trips.to_table(filter=(ds.field("city") == "São Paulo") & (ds.field("year") == 2021))
    assert sorted(found["id"].to_pylist()) == list(range(1, len(rows), 6))
