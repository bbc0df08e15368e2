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
    _execute(server, f"CREATE DATABASE {name}")
    try:
        yield urlsplit(server)._replace(path=name).geturl()
    finally:
        _execute(server, f"DROP DATABASE {name} WITH (FORCE)")


def _execute(url: str, statement: str) -> None:
    psql = Path(os.environ.get("REMORA_TEST_PG_BIN", ""), "psql")
    subprocess.run([psql, "--quiet", "--no-psqlrc", "--command", statement, url], check=True)
