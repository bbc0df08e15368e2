"""Where an S3 server is and how to sign for it, in the forms that clients take."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import boto3
from botocore.config import Config

REGION = "us-east-1"


def isolate_environment() -> None:
    """Keeps this process and its children from the machine's own AWS settings, proxies and metadata service."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "RCLONE_", "RESTIC_")) or name.lower().endswith(("_proxy", "_ca_bundle")):
            del os.environ[name]
    os.environ.update(
        AWS_EC2_METADATA_DISABLED="true", AWS_CONFIG_FILE=os.devnull, AWS_SHARED_CREDENTIALS_FILE=os.devnull
    )


@dataclass(frozen=True)
class Endpoint:
    url: str
    access_key: str
    secret_key: str
    certificate_authority: Path | None = None

    @property
    def address(self) -> str:
        return self.url.partition("://")[2]

    def environment(self) -> dict[str, str]:
        """The whole environment of a client program."""
        trust = {"AWS_CA_BUNDLE": str(self.certificate_authority)} if self.certificate_authority else {}
        return {
            **os.environ,
            **trust,
            "LC_ALL": "C.UTF-8",
            "AWS_ENDPOINT_URL": self.url,
            "AWS_ACCESS_KEY_ID": self.access_key,
            "AWS_SECRET_ACCESS_KEY": self.secret_key,
            # A retry would hide a fault.
            "AWS_MAX_ATTEMPTS": "1",
            "AWS_REGION": REGION,
            "AWS_DEFAULT_REGION": REGION,
        }

    def boto3(self, **config: Any) -> Any:
        """A client with boto3's defaults, except that it does not hide a fault by retrying."""
        return boto3.client(
            "s3",
            endpoint_url=self.url,
            aws_access_key_id=self.access_key,
            aws_secret_access_key=self.secret_key,
            region_name=REGION,
            verify=str(self.certificate_authority) if self.certificate_authority else None,
            config=Config(retries={"total_max_attempts": 1}, **config),
        )
