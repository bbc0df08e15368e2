"""boto3. Over TLS it sends aws-chunked bodies with trailing checksums; over HTTP it signs the whole payload."""

import io
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from boto3.s3.transfer import TransferConfig
from botocore.exceptions import ClientError

over_both_schemes = pytest.mark.parametrize("endpoint", ["http", "https"], indirect=True)

KEYS = ["a=1", "a+b c", "100%", "a//b", "../x", "caf\u00e9", "cafe\u0301", "dir/", "dir", "dir/entry", "/x", "<&>\r\n"]


def read(s3, bucket, key, **options):
    return s3.get_object(Bucket=bucket, Key=key, **options)["Body"].read()


@over_both_schemes
def test_odd_keys_are_stored_listed_and_deleted_as_written(s3, bucket):
    for key in KEYS:
        s3.put_object(Bucket=bucket, Key=key, Body=key.encode())
    assert [read(s3, bucket, key).decode() for key in KEYS] == KEYS

    for operation in ("list_objects", "list_objects_v2"):
        pages = s3.get_paginator(operation).paginate(Bucket=bucket, PaginationConfig={"PageSize": 1})
        assert list(pages.search("Contents[].Key")) == sorted(KEYS, key=str.encode)

    deleted = s3.delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": key} for key in KEYS]})["Deleted"]
    assert sorted(entry["Key"] for entry in deleted) == sorted(KEYS)
    assert s3.list_objects_v2(Bucket=bucket)["KeyCount"] == 0


@over_both_schemes
@pytest.mark.parametrize("algorithm", ["CRC32", "SHA1", "SHA256"])
@pytest.mark.parametrize("size", [0, 1_100_000])
def test_a_checksum_comes_back_with_the_object(s3, bucket, algorithm, size):
    body = random.randbytes(size)
    put = s3.put_object(Bucket=bucket, Key="key", Body=body, ChecksumAlgorithm=algorithm)
    got = s3.get_object(Bucket=bucket, Key="key", ChecksumMode="ENABLED")
    assert got["Body"].read() == body
    assert got[f"Checksum{algorithm}"] == put[f"Checksum{algorithm}"]


@over_both_schemes
def test_headers_and_metadata_come_back(s3, bucket):
    headers = {
        "ContentType": "text/plain; charset=utf-8",
        "ContentEncoding": "gzip",
        "ContentLanguage": "nl",
        "ContentDisposition": 'attachment; filename="a b.txt"',
        "CacheControl": "max-age=60",
        "Metadata": {"colour": "deep  blue"},
    }
    s3.put_object(Bucket=bucket, Key="key", Body=b"x", **headers)
    head = s3.head_object(Bucket=bucket, Key="key")
    assert {name: head.get(name) for name in headers} == headers


@over_both_schemes
def test_managed_transfers_upload_copy_and_download_in_parts(s3, bucket):
    body = random.randbytes(11 << 20)
    parts = TransferConfig(multipart_threshold=5 << 20, multipart_chunksize=5 << 20)
    s3.upload_fileobj(io.BytesIO(body), bucket, "first", Config=parts)
    s3.copy({"Bucket": bucket, "Key": "first"}, bucket, "second", Config=parts)

    downloaded = io.BytesIO()
    s3.download_fileobj(bucket, "second", downloaded, Config=parts)
    assert downloaded.getvalue() == body
    assert s3.head_object(Bucket=bucket, Key="second", PartNumber=1)["PartsCount"] == 3


@pytest.mark.parametrize("signature", ["s3", "s3v4"])
def test_both_signature_versions_sign_headers_and_links(endpoint, bucket, signature):
    s3 = endpoint.boto3(signature_version=signature)
    target = {"Bucket": bucket, "Key": "a+b c/é"}
    requests.put(s3.generate_presigned_url("put_object", target), data=b"linked").raise_for_status()
    assert requests.get(s3.generate_presigned_url("get_object", target)).content == b"linked"
    assert read(s3, bucket, target["Key"], Range="bytes=-3") == b"ked"


def test_a_presigned_form_uploads_within_its_limit(s3, bucket):
    form = s3.generate_presigned_post(bucket, "key", Conditions=[["content-length-range", 1, 5]])
    assert requests.post(form["url"], data=form["fields"], files={"file": b"fits"}).status_code == 204
    assert requests.post(form["url"], data=form["fields"], files={"file": b"too long"}).status_code == 400
    assert read(s3, bucket, "key") == b"fits"


def test_one_of_many_racing_creations_wins(s3, bucket):
    def create(body):
        try:
            s3.put_object(Bucket=bucket, Key="lock", Body=body, IfNoneMatch="*")
        except ClientError as error:
            return error.response["Error"]["Code"]
        return body

    with ThreadPoolExecutor(10) as pool:
        outcomes = list(pool.map(create, [b"writer %d" % n for n in range(32)]))
    assert [outcome for outcome in outcomes if outcome != "PreconditionFailed"] == [read(s3, bucket, "lock")]


@over_both_schemes
def test_a_refused_upload_raises_its_error_and_the_client_carries_on(s3, bucket):
    with pytest.raises(s3.exceptions.NoSuchBucket):
        s3.put_object(Bucket="no-such-bucket", Key="key", Body=bytes(4 << 20))
    with pytest.raises(s3.exceptions.NoSuchKey):
        s3.get_object(Bucket=bucket, Key="key")
