"""A Remora installation, set up through its command line as an operator would."""

import json
import os
import secrets
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Any

import trustme

from servers import postgres
from servers.endpoint import Endpoint
from servers.process import LOOPBACK, serving

PROJECT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", PROJECT / "target")).resolve()
ANY_PORT = f"{LOOPBACK}:0"


class Backend(StrEnum):
    SQLITE = "sqlite"
    POSTGRES = "postgres"
    CLUSTER = "cluster"


SHARDS = {Backend.SQLITE: 0, Backend.POSTGRES: 1, Backend.CLUSTER: 3}
SHARKS = {Backend.SQLITE: 0, Backend.POSTGRES: 0, Backend.CLUSTER: 3}


def binary() -> Path:
    return Path(os.environ.get("REMORA_TEST_BINARY", TARGET / "debug/remora")).resolve()


@dataclass(frozen=True)
class Account:
    id: str
    name: str
    email: str
    endpoint: Endpoint


@dataclass(frozen=True)
class Remora:
    root: Endpoint
    admin_url: str
    directory: Path
    environment: Mapping[str, str]
    """What `binary()` needs in order to administer this server."""
    pid: int
    """Of the gateway."""
    databases: list[str]

    def admin(self, *arguments: str) -> Any:
        """Runs an admin command and returns what it prints as JSON."""
        command = [str(binary()), *arguments, "--json"]
        done = subprocess.run(command, env=self.environment, cwd=self.directory, capture_output=True, text=True)
        if done.returncode != 0:
            raise RuntimeError(f"remora {' '.join(arguments)} failed:\n{done.stdout}{done.stderr}")
        return json.loads(done.stdout)

    def create_account(self, name: str, tenant: str | None = None) -> Account:
        email = f"{name}@example.com"
        made = self.admin("account", "create", name, "--email", email, *(["--tenant", tenant] if tenant else []))
        endpoint = replace(self.root, access_key=made["access_key"], secret_key=made["secret_key"])
        return Account(made["id"], made["name"], email, endpoint)


@contextmanager
def start(
    backend: Backend = Backend.SQLITE,
    *,
    tls: bool = False,
    settings: Mapping[str, str] | None = None,
    log: Path | None = None,
    shark_count: int | None = None,
) -> Iterator[Remora]:
    """Starts an empty installation. `settings` are REMORA_* variables; every process appends to `log`."""
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="remora-")))
        log = log or directory / "log"
        access_key, secret_key = secrets.token_hex(10).upper(), secrets.token_hex(20)
        environment = {
            "REMORA_ROOT_ACCESS_KEY": access_key,
            "REMORA_ROOT_SECRET_KEY": secret_key,
            "REMORA_CLUSTER_SECRET": secrets.token_hex(32),
            **(settings or {}),
        }

        pids: dict[str, int] = {}

        def serve(name: str, arguments: list[str], env: Mapping[str, str]) -> dict[str, str]:
            """Returns the URLs that the process announces once it is serving."""
            announced = directory / name / "endpoints.json"
            command = [str(binary()), *arguments, "--data-dir", str(directory / name), "--listen", ANY_PORT]
            pids[name] = stack.enter_context(serving(command, env=env, log=log, ready=announced.exists)).pid
            return dict(json.loads(announced.read_text()))

        shards = [stack.enter_context(postgres.database()) for _ in range(SHARDS[backend])]
        sharks = [
            serve(f"shark-{n}", ["shark", "serve", f"--name=shark-{n}", f"--datacenter=dc-{n}"], environment)["shark"]
            for n in range(SHARKS[backend] if shark_count is None else shark_count)
        ]
        gateway = serve(
            "data",
            ["serve", "--admin-listen", ANY_PORT, *(f"--meta={url}" for url in shards)],
            environment | (_issue_certificate(directory) if tls else {}),
        )

        root = Endpoint(gateway["s3"], access_key, secret_key, directory / "ca.pem" if tls else None)
        environment["REMORA_ADMIN_URL"] = gateway["admin"]
        remora = Remora(root, gateway["admin"], directory, environment, pids["data"], shards)
        for url in sharks:
            remora.admin("shark", "add", url)
        yield remora


def _issue_certificate(directory: Path) -> dict[str, str]:
    authority = trustme.CA()
    issued = authority.issue_cert(LOOPBACK, "localhost")
    authority.cert_pem.write_to_path(directory / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(directory / "certificate.pem")
    issued.private_key_pem.write_to_path(directory / "key.pem")
    return {
        "REMORA_TLS__CERTIFICATE": str(directory / "certificate.pem"),
        "REMORA_TLS__KEY": str(directory / "key.pem"),
    }
