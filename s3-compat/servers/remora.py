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
from functools import partial
from pathlib import Path
from typing import Any

import trustme

from servers import postgres
from servers.endpoint import Endpoint
from servers.process import LOOPBACK, answers, free_port, listens, serving

PROJECT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", PROJECT / "target")).resolve()
CLUSTER_SHARDS = 3
CLUSTER_SHARKS = 3


class Backend(StrEnum):
    SQLITE = "sqlite"
    POSTGRES = "postgres"
    CLUSTER = "cluster"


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
) -> Iterator[Remora]:
    """Starts an empty installation. `settings` are REMORA_* variables; every process appends to `log`."""
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="remora-")))
        log = log or directory / "log"
        port, admin_port = free_port(), free_port()
        admin_url = f"http://{LOOPBACK}:{admin_port}"
        root = Endpoint(
            url=f"{'https' if tls else 'http'}://{LOOPBACK}:{port}",
            access_key=secrets.token_hex(10).upper(),
            secret_key=secrets.token_hex(20),
            certificate_authority=directory / "ca.pem" if tls else None,
        )
        environment = {
            "REMORA_ROOT_ACCESS_KEY": root.access_key,
            "REMORA_ROOT_SECRET_KEY": root.secret_key,
            "REMORA_CLUSTER_SECRET": secrets.token_hex(32),
            "REMORA_ADMIN_URL": admin_url,
            **(_issue_certificate(directory) if tls else {}),
            **(settings or {}),
        }

        command: list[str | Path] = [binary(), "serve", "--data-dir", directory / "data"]
        command += ["--listen", root.address, "--admin-listen", f"{LOOPBACK}:{admin_port}"]
        for _ in range({Backend.SQLITE: 0, Backend.POSTGRES: 1, Backend.CLUSTER: CLUSTER_SHARDS}[backend]):
            command += ["--meta", stack.enter_context(postgres.database())]
        sharks = [
            stack.enter_context(_shark(f"shark-{n}", f"dc-{n}", directory, environment, log))
            for n in range(CLUSTER_SHARKS if backend is Backend.CLUSTER else 0)
        ]
        stack.enter_context(serving(command, env=environment, log=log, ready=partial(answers, admin_port, "/readyz")))

        remora = Remora(root, admin_url, directory, environment)
        for url in sharks:
            remora.admin("shark", "add", url)
        yield remora


@contextmanager
def _shark(name: str, datacenter: str, directory: Path, env: Mapping[str, str], log: Path) -> Iterator[str]:
    port = free_port()
    command: list[str | Path] = [binary(), "shark", "serve", "--data-dir", directory / name]
    command += ["--listen", f"{LOOPBACK}:{port}", "--name", name, "--datacenter", datacenter]
    with serving(command, env=env, log=log, ready=partial(listens, port)):
        yield f"http://{LOOPBACK}:{port}"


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
