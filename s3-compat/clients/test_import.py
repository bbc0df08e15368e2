"""`remora import`, from a real SeaweedFS and from another Remora."""

import json
import random
import subprocess
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import pytest
from botocore.exceptions import ClientError
from conftest import MIB, ODD_NAMES

from servers import remora as installation
from servers.endpoint import Endpoint
from servers.remora import Account, Remora

CORS = {"CORSRules": [{"AllowedMethods": ["GET"], "AllowedOrigins": ["https://example.com"], "MaxAgeSeconds": 60}]}
RULE = {"ID": "old logs", "Status": "Enabled", "Filter": {"Prefix": "logs/"}, "Expiration": {"Days": 30}}
HEADERS = ["ContentType", "ContentEncoding", "ContentLanguage", "ContentDisposition", "CacheControl", "Metadata"]
LOCKS = ["ObjectLockMode", "ObjectLockRetainUntilDate", "ObjectLockLegalHoldStatus", "ServerSideEncryption"]


@pytest.fixture
def account(remora: Remora, bucket_name: str) -> Account:
    return remora.create_account(f"owner-of-{bucket_name}")


@pytest.fixture(scope="module")
def elsewhere() -> Iterator[Remora]:
    with installation.start(tls=True, settings={"REMORA_ENCRYPTION__KMS_KEYS": "blue"}) as server:
        yield server


def start_import(remora: Remora, account: Account, source: Endpoint, *arguments: str) -> subprocess.Popen[str]:
    trust = [f"--ca={source.certificate_authority}"] if source.certificate_authority else []
    command = [
        str(installation.binary()),
        "import",
        source.url,
        *arguments,
        *trust,
        "--account",
        account.name,
        "--json",
    ]
    keys = {"REMORA_IMPORT_ACCESS_KEY": source.access_key, "REMORA_IMPORT_SECRET_KEY": source.secret_key}
    env, pipe = {**remora.environment, **keys}, subprocess.PIPE
    return subprocess.Popen(command, env=env, cwd=remora.directory, stdout=pipe, stderr=pipe, text=True)


def run_import(remora: Remora, account: Account, source: Endpoint, *arguments: str, code: int = 0) -> Any:
    process = start_import(remora, account, source, *arguments)
    output, errors = process.communicate()
    assert process.returncode == code, output + errors
    return json.loads(output) if output else errors


def put_parts(s3: Any, bucket: str, key: str, sizes: list[int], **arguments: Any) -> None:
    upload = {"Bucket": bucket, "Key": key}
    upload["UploadId"] = s3.create_multipart_upload(**upload, **arguments)["UploadId"]
    parts = [
        {"PartNumber": number, "ETag": s3.upload_part(**upload, PartNumber=number, Body=random.randbytes(size))["ETag"]}
        for number, size in enumerate(sizes, 1)
    ]
    s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": parts})


def contents(s3: Any, bucket: str) -> dict[str, Any]:
    """All that must be the same on both sides. Each key has its versions, newest first, and its markers' times."""

    def describe(version: Any) -> Any:
        named = {"Bucket": bucket, "Key": version["Key"], "VersionId": version["VersionId"]}
        got = s3.get_object(**named)
        got["Metadata"] = {name.lower(): value for name, value in got["Metadata"].items()}
        etag = got["Metadata"].pop("remora-source-etag", got["ETag"].strip('"'))
        tags = sorted((tag["Key"], tag["Value"]) for tag in s3.get_object_tagging(**named)["TagSet"])
        kept = [got.get(name) for name in HEADERS + LOCKS]
        return version["IsLatest"], got["LastModified"], etag, hash(got["Body"].read()), tags, kept

    found: dict[str, Any] = {}
    for page in s3.get_paginator("list_object_versions").paginate(Bucket=bucket):
        for version in page.get("Versions", []):
            found.setdefault(version["Key"], []).append(describe(version))
        for marker in page.get("DeleteMarkers", []):
            times = found.setdefault(f"markers of {marker['Key']}", [])
            times.append((marker["IsLatest"], marker["LastModified"].replace(microsecond=0)))
    return found


def count(s3: Any, bucket: str) -> int:
    try:
        return int(s3.head_bucket(Bucket=bucket)["ResponseMetadata"]["HTTPHeaders"]["x-rgw-object-count"])
    except ClientError:
        return 0


def test_an_import_from_seaweedfs_killed_halfway_and_resumed_compares_equal(
    remora: Remora, account: Account, seaweed: Endpoint, bucket_name: str
) -> None:
    old, new = seaweed.boto3(), account.endpoint.boto3()
    plain, versioned = bucket_name, f"{bucket_name}-versioned"
    for bucket in (plain, versioned):
        old.create_bucket(Bucket=bucket)
    old.put_bucket_versioning(Bucket=versioned, VersioningConfiguration={"Status": "Enabled"})
    statement = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": f"arn:aws:s3:::{plain}/a*"}
    old.put_bucket_policy(Bucket=plain, Policy=json.dumps({"Version": "2012-10-17", "Statement": [statement]}))
    old.put_bucket_cors(Bucket=plain, CORSConfiguration=CORS)
    old.put_bucket_lifecycle_configuration(Bucket=plain, LifecycleConfiguration={"Rules": [RULE]})
    described = {"ContentType": "text/x-note", "CacheControl": "max-age=5", "Metadata": {"by": "a b"}}
    for name, size in (dict.fromkeys(ODD_NAMES, 50) | {"empty": 0, "a/b": 1, "a.b": 2, "medium": 300_000}).items():
        old.put_object(Bucket=plain, Key=name, Body=random.randbytes(size), Tagging="a=1&b=x%20y", **described)
    put_parts(old, plain, "uneven parts", [5 * MIB + 1, 6 * MIB, 7], **described)
    for key in (f"file-{number:02}" for number in range(20)):
        for step in ("put", "put", "delete", "put", "delete")[: 2 + int(key[-2:]) % 4]:
            if step == "put":
                old.put_object(Bucket=versioned, Key=key, Body=random.randbytes(20), **described)
            else:
                old.delete_object(Bucket=versioned, Key=key)
    # So that a copy cannot have its original's time by chance.
    time.sleep(1)

    first = start_import(remora, account, seaweed, versioned, plain, "--parallel=1")
    while count(new, versioned) < 15 and first.poll() is None:
        time.sleep(0.005)
    first.kill()
    first.communicate()
    resumed = run_import(remora, account, seaweed, versioned, plain)
    assert resumed["unchanged"] >= 15
    assert resumed["copied"] > 0
    assert resumed["copied"] + resumed["unchanged"] == 85
    for bucket in (plain, versioned):
        assert contents(new, bucket) == contents(old, bucket)
    assert new.get_bucket_cors(Bucket=plain)["CORSRules"] == CORS["CORSRules"]
    assert new.get_bucket_lifecycle_configuration(Bucket=plain)["Rules"] == [RULE]
    policies = [json.loads(s3.get_bucket_policy(Bucket=plain)["Policy"]) for s3 in (old, new)]
    assert policies[0] == policies[1]

    old.put_object(Bucket=plain, Key="a.b", Body=b"xy", **described)
    old.delete_object(Bucket=versioned, Key="file-00")
    again = run_import(remora, account, seaweed, versioned, plain)
    assert (again["copied"], again["unchanged"]) == (2, 84)
    for bucket in (plain, versioned):
        assert contents(new, bucket) == contents(old, bucket)


def test_locks_encryption_and_keys_are_carried_and_the_rest_is_reported(
    remora: Remora, account: Account, elsewhere: Remora, bucket_name: str
) -> None:
    source = elsewhere.create_account(bucket_name).endpoint
    old, new, bucket = source.boto3(), account.endpoint.boto3(), {"Bucket": bucket_name}
    old.create_bucket(**bucket, ObjectLockEnabledForBucket=True)
    lock = {"ObjectLockMode": "GOVERNANCE", "ObjectLockRetainUntilDate": datetime.now(UTC) + timedelta(days=1)}
    old.put_object(**bucket, Key="locked", Body=b"kept", ObjectLockLegalHoldStatus="ON", **lock)
    old.put_object(**bucket, Key="../a/./b//", Body=b"dots", ServerSideEncryption="AES256", ContentEncoding="gzip")
    old.put_object(**bucket, Key="public", Body=b"all", ACL="public-read", ChecksumAlgorithm="SHA256")
    put_parts(old, bucket_name, "parts", [5 * MIB + 3, 1])
    summary = run_import(remora, account, source, "--keep-key")
    assert [(it["first_key"], it["what"]) for it in summary["left_behind"]] == [
        ("public", "the grants of its ACL: the copy is private")
    ]
    assert contents(new, bucket_name) == contents(old, bucket_name)
    assert [key["access_key"] for key in remora.admin("key", "list", account.name)][1:] == [source.access_key]
    as_before = Endpoint(account.endpoint.url, source.access_key, source.secret_key).boto3()
    assert "ChecksumSHA256" in as_before.head_object(**bucket, Key="public", ChecksumMode="ENABLED")

    old.put_object_tagging(**bucket, Key="locked", Tagging={"TagSet": [{"Key": "since", "Value": "then"}]})
    old.put_object_legal_hold(**bucket, Key="locked", LegalHold={"Status": "OFF"})
    assert run_import(remora, account, source, "--recheck")["copied"] == 0
    assert contents(new, bucket_name) == contents(old, bucket_name)

    old.put_object(**bucket, Key="kms", Body=b"secret", ServerSideEncryption="aws:kms", SSEKMSKeyId="blue")
    old.put_object(**bucket, Key="customer", Body=b"secret", SSECustomerAlgorithm="AES256", SSECustomerKey="k" * 32)
    new.put_object(**bucket, Key="public", Body=b"written since")
    summary = run_import(remora, account, source, code=1)
    assert sorted(failure["key"] for failure in summary["failures"]) == ["customer", "public"]
    assert any("KMS key" in it["what"] for it in summary["left_behind"])
    assert new.get_object(**bucket, Key="kms")["Body"].read() == b"secret"
    assert new.get_object(**bucket, Key="public")["Body"].read() == b"written since"
    assert run_import(remora, account, source, code=1)["copied"] == 0


def test_a_history_that_spans_pages_keeps_its_order_in_a_renamed_bucket(
    remora: Remora, account: Account, elsewhere: Remora, bucket_name: str
) -> None:
    old, new = elsewhere.root.boto3(), account.endpoint.boto3()
    old.create_bucket(Bucket=bucket_name)
    old.put_object(Bucket=bucket_name, Key="z", Body=b"0")
    old.put_bucket_versioning(Bucket=bucket_name, VersioningConfiguration={"Status": "Enabled"})
    old.delete_objects(Bucket=bucket_name, Delete={"Objects": [{"Key": f"gone-{n}"} for n in range(998)]})
    for body in (b"1", b"2", b"3"):
        old.put_object(Bucket=bucket_name, Key="z", Body=body)
    old.put_bucket_versioning(Bucket=bucket_name, VersioningConfiguration={"Status": "Suspended"})
    renamed = f"{bucket_name}-renamed"
    assert run_import(remora, account, elsewhere.root, f"{bucket_name}={renamed}")["copied"] == 1002
    assert contents(new, renamed) == contents(old, bucket_name)
    assert new.get_bucket_versioning(Bucket=renamed)["Status"] == "Suspended"


def test_a_wrong_key_or_bucket_is_named_and_nothing_is_made(
    remora: Remora, account: Account, elsewhere: Remora
) -> None:
    root = elsewhere.root
    wrong = Endpoint(root.url, root.access_key, "wrong", root.certificate_authority)
    assert "SignatureDoesNotMatch" in run_import(remora, account, wrong, "--keep-key", code=1)
    assert "NoSuchBucket" in run_import(remora, account, root, "missing", code=1)["failures"][0]["problem"]
    assert account.endpoint.boto3().list_buckets()["Buckets"] == []
    assert len(remora.admin("key", "list", account.name)) == 1
