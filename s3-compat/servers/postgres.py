"""Empty databases on the PostgreSQL that scripts/with-postgres starts."""

import os
import secrets
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit


def available() -> bool:
    return "REMORA_TEST_POSTGRES" in os.environ


@contextmanager
def database() -> Iterator[str]:
    """Yields the URL of a new database."""
    server = os.environ["REMORA_TEST_POSTGRES"]
    name = f"compat_{secrets.token_hex(6)}"
    execute(server, f"CREATE DATABASE {name}")
    try:
        yield urlsplit(server)._replace(path=name).geturl()
    finally:
        execute(server, f"DROP DATABASE {name} WITH (FORCE)")


def execute(url: str, statement: str) -> str:
    psql = Path(os.environ.get("REMORA_TEST_PG_BIN", ""), "psql")
    command = [str(psql), "--quiet", "--no-psqlrc", "--no-align", "--tuples-only", "--command", statement, url]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()
