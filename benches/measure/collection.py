"""Snap links and the collector."""

import os
import statistics
import time

from measure.load import generate, print_table
from servers import remora

BUCKET = "bench"
SERVERS = [("Embedded", remora.Backend.SQLITE), ("Three shards, three sharks", remora.Backend.CLUSTER)]
COPIES = 51
GRACE = 0.5


def copy() -> None:
    """The median time of CopyObject, for 1 MiB and for 1 GiB."""
    rows = []
    for name, backend in SERVERS:
        with remora.start(backend) as server:
            s3 = server.root.boto3()
            s3.create_bucket(Bucket=BUCKET)
            times: dict[int, list[float]] = {1 << 20: [], 1 << 30: []}
            for size in times:
                with (server.directory / "source").open("w+b") as file:
                    file.truncate(size)
                    s3.put_object(Bucket=BUCKET, Key=str(size), Body=file)
            os.sync()
            for turn in range(COPIES):
                for size, taken in times.items():
                    started = time.monotonic()
                    s3.copy_object(Bucket=BUCKET, Key=f"{size}-{turn}", CopySource=f"{BUCKET}/{size}")
                    taken.append(time.monotonic() - started)
            rows.append([name, *(f"{statistics.median(taken) * 1000:.1f} ms" for taken in times.values())])
    print_table(["Server", "Copy 1 MiB", "Copy 1 GiB"], rows)


def collect() -> None:
    """The rate of PUT, and the rate at which the collector then clears those objects, up to unlinking their blobs."""
    settings = {"REMORA_GC__ENABLED": "false", "REMORA_GC__GRACE": f"{GRACE}s", "REMORA_GC__TOMBSTONE": "0"}
    rows = []
    for name, backend in SERVERS:
        for kibibytes in (4, 256):
            with remora.start(backend, settings=settings) as server:
                put = generate("s3load", server.root, f"--sizes={kibibytes}")[f"put-{kibibytes}k"]["requests/s"]
                for bucket in server.admin("bucket", "list"):
                    server.admin("bucket", "delete", bucket["name"], "--force")
                os.sync()
                objects, seconds = 0, 0.0
                # The first pass turns what the buckets still held into deleted records.
                for _ in range(2):
                    time.sleep(GRACE)
                    started = time.monotonic()
                    objects += server.admin("gc", "run")["objects"]
                    seconds += time.monotonic() - started
                if server.admin("gc", "status")["backlog"]["objects"] or server.admin("check")["checked"]["blobs"]:
                    raise SystemExit("the collector left something behind")
                rate = objects / seconds
                rows.append([name, f"{kibibytes} KiB", f"{put:,.0f}", f"{rate:,.0f}", f"{rate / put:.1f}"])
    print_table(["Server", "Objects", "PUT/s", "Collected/s", "Ratio"], rows)
