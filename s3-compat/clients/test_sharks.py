"""Sharks that need other programs to test: a real SeaweedFS as a shark, and TLS between nodes."""

import json
import os
import random
import re
import subprocess
from pathlib import Path

import pytest
import trustme

from servers import remora as installation
from servers.endpoint import Endpoint
from servers.process import LOOPBACK, serving

MIB = 1 << 20


def shark_address(store: Endpoint, bucket: str) -> str:
    store.boto3().create_bucket(Bucket=bucket)
    return f"s3+http://{store.access_key}@{store.address}/{bucket}"


def test_an_s3_store_passes_the_suite_that_every_kind_of_shark_does(seaweed: Endpoint, bucket_name: str):
    store = {"REMORA_TEST_S3": shark_address(seaweed, bucket_name), "REMORA_TEST_S3_SECRET": seaweed.secret_key}
    command = ["cargo", "test", "--locked", "--lib", "--", "--ignored", "shark::tests::behaviour::bucket"]
    done = subprocess.run(command, cwd=installation.PROJECT, env=os.environ | store, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"test result: ok\. [1-9]", done.stdout), done.stdout


def test_objects_live_in_an_s3_store_and_damage_there_is_mended(seaweed: Endpoint, bucket_name: str):
    address, store = shark_address(seaweed, bucket_name), seaweed.boto3()
    settings = {"REMORA_CLUSTER__S3_SECRETS": f'{{ "{seaweed.access_key}" = "{seaweed.secret_key}" }}'}
    generator = random.Random(1)
    objects = {
        "old": generator.randbytes(100_000),
        "one": generator.randbytes(MIB),
        "parts": generator.randbytes(11 * MIB),
    }

    def stored(prefix: str) -> list[str]:
        return [found["Key"] for found in store.list_objects_v2(Bucket=bucket_name, Prefix=prefix).get("Contents", [])]

    with installation.start(settings=settings) as remora:
        s3 = remora.root.boto3()
        s3.create_bucket(Bucket="data")
        s3.put_object(Bucket="data", Key="old", Body=objects["old"])
        with pytest.raises(RuntimeError, match="cannot add the shark"):
            remora.admin("shark", "add", f"{address}-absent")
        remora.admin("shark", "add", f"{address}/first", "--name", "first")
        for key in ("one", "parts"):
            s3.put_object(Bucket="data", Key=key, Body=objects[key])
        remora.admin("shark", "drain", "local")
        assert len(stored("first/blobs/")) == 3
        assert stored("first/partial/") == []
        assert "Uploads" not in store.list_multipart_uploads(Bucket=bucket_name)
        for key, body in objects.items():
            assert s3.get_object(Bucket="data", Key=key)["Body"].read() == body
        tail = s3.get_object(Bucket="data", Key="parts", Range=f"bytes={6 * MIB + 1}-")["Body"].read()
        assert tail == objects["parts"][6 * MIB + 1 :]

        remora.admin("shark", "add", f"{address}/second", "--name", "second")
        remora.admin("shark", "repair")
        victim = stored("second/blobs/")[0]
        good = store.get_object(Bucket=bucket_name, Key=victim)["Body"].read()
        store.put_object(Bucket=bucket_name, Key=victim, Body=good[:500] + bytes([good[500] ^ 1]) + good[501:])
        assert remora.admin("shark", "scrub")["damaged"] == 1
        assert store.get_object(Bucket=bucket_name, Key=victim)["Body"].read() == good


def test_gateways_reach_sharks_over_tls_and_check_their_certificates(tmp_path: Path):
    trusted = trustme.CA()
    trusted.cert_pem.write_to_path(tmp_path / "ca.pem")
    body = random.Random(1).randbytes(MIB)

    with installation.start(settings={"REMORA_TLS__CA": str(tmp_path / "ca.pem")}) as remora:

        def shark(name: str, certificate: trustme.LeafCert):
            pem = tmp_path / f"{name}.pem"
            certificate.private_key_and_cert_chain_pem.write_to_path(pem)
            command = [installation.binary(), "shark", "serve", "--data-dir", name, "--listen", installation.ANY_PORT]
            env = {**remora.environment, "REMORA_TLS__CERTIFICATE": str(pem), "REMORA_TLS__KEY": str(pem)}
            return serving(command, env=env, log=tmp_path / "log", ready=(tmp_path / name / "endpoints.json").exists)

        def url(name: str) -> str:
            return json.loads((tmp_path / name / "endpoints.json").read_text())["shark"]

        with (
            shark("good", trusted.issue_cert(LOOPBACK)),
            shark("unknown", trustme.CA().issue_cert(LOOPBACK)),
            shark("misnamed", trusted.issue_cert("other.example")),
        ):
            for name in ("unknown", "misnamed"):
                with pytest.raises(RuntimeError, match="invalid peer certificate"):
                    remora.admin("shark", "add", url(name))
            assert remora.admin("shark", "add", url("good"))["address"].startswith("https://")
            s3 = remora.root.boto3()
            s3.create_bucket(Bucket="data")
            s3.put_object(Bucket="data", Key="key", Body=body)
            assert s3.get_object(Bucket="data", Key="key")["Body"].read() == body
            assert len(list((tmp_path / "good/shark/blobs").glob("*/*/*"))) == 1
