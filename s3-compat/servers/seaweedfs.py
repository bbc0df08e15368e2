"""A real SeaweedFS: the other S3 server, to import from or to store blobs in."""

import secrets
import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from botocore.exceptions import BotoCoreError, ClientError

from servers.endpoint import Endpoint
from servers.process import LOOPBACK, free_port, listens, serving


@contextmanager
def start() -> Iterator[Endpoint]:
    with tempfile.TemporaryDirectory(prefix="seaweedfs-") as directory:
        port = free_port()
        endpoint = Endpoint(f"http://{LOOPBACK}:{port}", secrets.token_hex(10).upper(), secrets.token_hex(20))
        command = ["weed", "server", f"-dir={directory}", "-s3", f"-s3.port={port}", f"-s3.port.grpc={free_port()}"]
        # Left alone, it binds a public address and reports telemetry.
        command += [f"-ip={LOOPBACK}", f"-ip.bind={LOOPBACK}", "-master.telemetry=false", "-master.peers=none"]
        command += ["-s3.port.iceberg=0", "-s3.port.lance=0"]
        # Each bucket takes several volumes, and writes fail once there are none left.
        command += ["-master.volumeSizeLimitMB=1024", "-volume.max=1000"]
        for part in ("master", "volume", "filer"):
            command += [f"-{part}.port={free_port()}", f"-{part}.port.grpc={free_port()}"]
        # An orderly stop takes over 15 seconds, and the data is thrown away.
        with serving(
            command,
            env=endpoint.environment(),
            log=Path(directory, "log"),
            ready=partial(_lists_buckets, endpoint, port),
            stop=signal.SIGKILL,
        ):
            yield endpoint


def _lists_buckets(endpoint: Endpoint, port: int) -> bool:
    try:
        return listens(port) and "Buckets" in endpoint.boto3().list_buckets()
    except (BotoCoreError, ClientError):
        return False
