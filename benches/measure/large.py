"""The extremes, through boto3: the largest body, the most parts, and many overwrites."""

import hashlib
import os
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from measure.load import print_table, watch_memory
from servers import postgres, remora

BUCKET = "bench"
LARGEST = 5 << 30
MOST_PARTS = 10_000


def round_trip(server: remora.Remora, s3: Any) -> list[str]:
    source = server.directory / "source"
    with source.open("wb") as file:
        file.truncate(LARGEST)
        for offset in range(0, LARGEST, 1 << 20):
            os.pwrite(file.fileno(), os.urandom(16), offset)
    with source.open("rb") as file:
        expected = hashlib.file_digest(file, "sha256").digest()
    with watch_memory(server.pid) as memory, source.open("rb") as file:
        s3.put_object(Bucket=BUCKET, Key="largest", Body=file)
        digest = hashlib.sha256()
        for chunk in s3.get_object(Bucket=BUCKET, Key="largest")["Body"].iter_chunks(1 << 20):
            digest.update(chunk)
    if digest.digest() != expected:
        raise SystemExit("the object came back changed")
    return [f"{memory.peak:.0f} MiB"]


def complete(s3: Any) -> list[str]:
    upload = {"Bucket": BUCKET, "Key": "parts"}
    upload["UploadId"] = s3.create_multipart_upload(**upload)["UploadId"]

    def part(number: int) -> dict[str, Any]:
        return {"PartNumber": number, "ETag": s3.upload_part(**upload, PartNumber=number, Body=b"part")["ETag"]}

    with ThreadPoolExecutor(8) as pool:
        parts = list(pool.map(part, range(1, MOST_PARTS + 1)))
    started = time.monotonic()
    s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": parts})
    return [f"{time.monotonic() - started:.2f} s"]


def run() -> None:
    """The gateway's memory over a 5 GiB object, and the time to complete 10,000 parts."""
    rows = []
    for name, backend, sharks in [("Embedded", remora.Backend.SQLITE, 0), ("Cluster", remora.Backend.POSTGRES, 2)]:
        with remora.start(backend, shark_count=sharks, settings={"REMORA_S3__MIN_PART_SIZE": "1"}) as server:
            s3 = server.root.boto3()
            s3.create_bucket(Bucket=BUCKET)
            rows.append([name, *round_trip(server, s3), *complete(s3)])
    print_table(["Server", "Peak anonymous memory", "CompleteMultipartUpload"], rows)


def overwrites() -> None:
    """The share of overwrites on PostgreSQL that are heap-only-tuple updates."""
    with remora.start(remora.Backend.POSTGRES) as server:
        s3 = server.root.boto3()
        s3.create_bucket(Bucket=BUCKET)
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda n: s3.put_object(Bucket=BUCKET, Key=str(n % 2000), Body=b"x"), range(10_000)))
        # PostgreSQL publishes an idle connection's statistics within 10 seconds.
        time.sleep(11)
        query = "SELECT n_tup_hot_upd, n_tup_upd FROM pg_stat_user_tables WHERE relname = 'manta_bucket_object'"
        hot, updates = postgres.execute(server.databases[0], query).split("|")
        print(f"{hot} of {updates} overwrites were HOT updates.")
