"""A pytest plugin that gives each process running the suite a server of its own, and the suite its configuration."""

import configparser
import importlib
import os
from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from servers import remora
from servers.remora import Backend, Remora

SETTINGS = {
    "REMORA_LIFECYCLE__DAY": "10s",
    "REMORA_ENCRYPTION__KMS_KEYS": "testkey-1,testkey-2",
    "REMORA_ENCRYPTION__ALLOW_PLAIN_HTTP": "true",
}

# The suite's configuration section for each account, with the account's name and tenant.
ACCOUNTS = {
    "s3 main": ("main", None),
    "s3 alt": ("alt", None),
    "s3 tenant": ("tenanted", "testx"),
    "iam": ("iam", None),
    "iam root": ("iam-root", None),
    "iam alt root": ("iam-alt-root", None),
}


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--remora-backend", type=Backend)
    parser.addoption("--remora-logs", type=Path)


def pytest_configure(config: pytest.Config) -> None:
    only_hands_out_tests = config.getoption("numprocesses") and not hasattr(config, "workerinput")
    if not only_hands_out_tests:
        worker = os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw")
        log = config.getoption("remora_logs") / f"server-{worker}.log"
        server = ServerUnderTest(config.getoption("remora_backend"), log)
        config.add_cleanup(server.running.close)
        config.pluginmanager.register(server)
        # The suite reads its configuration while it is being collected.
        server.replace()


class ServerUnderTest:
    def __init__(self, backend: Backend, log: Path) -> None:
        self.backend = backend
        self.log = log
        self.running = ExitStack()

    def replace(self) -> None:
        self.running.close()
        server = self.running.enter_context(remora.start(self.backend, settings=SETTINGS, log=self.log))
        path = server.directory / "s3tests.conf"
        with path.open("w") as file:
            suite_configuration(server).write(file)
        os.environ["S3TEST_CONF"] = str(path)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        # A dead server, or a bucket that cannot be emptied, would fail every later test too.
        if report.failed and report.when != "call":
            self.replace()
            importlib.import_module("s3tests.functional").configure()
        return report


def suite_configuration(server: Remora) -> configparser.RawConfigParser:
    url = urlsplit(server.root.url)
    configuration = configparser.RawConfigParser()
    configuration["DEFAULT"] = {"host": str(url.hostname), "port": str(url.port), "is_secure": "False"}
    configuration["fixtures"] = {"bucket prefix": "remora-{random}-"}
    for section, (name, tenant) in ACCOUNTS.items():
        account = server.create_account(name, tenant)
        configuration[section] = {
            "user_id": account.id,
            "display_name": account.name,
            "email": account.email,
            "tenant": tenant or "",
            "access_key": account.endpoint.access_key,
            "secret_key": account.endpoint.secret_key,
        }
    configuration["s3 main"]["api_name"] = "default"
    return configuration
