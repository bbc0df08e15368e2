"""curl --aws-sigv4. Debian 12's sends no x-amz-content-sha256 of its own."""

import random

import pytest


@pytest.fixture
def curl(run, endpoint):
    trust = ["--cacert", endpoint.certificate_authority] if endpoint.certificate_authority else []
    signing = ["--aws-sigv4", "aws:amz:us-east-1:s3", "--user", f"{endpoint.access_key}:{endpoint.secret_key}"]

    def curl(path, *options):
        return run("curl", "-sS", "--fail-with-body", *trust, *signing, *options, f"{endpoint.url}/{path}")

    return curl


@pytest.mark.parametrize(
    ("endpoint", "protocol"), [("http", "1.1"), ("https", "1.1"), ("https", "2")], indirect=["endpoint"]
)
def test_an_object_makes_a_round_trip(curl, bucket_name, protocol):
    version = f"--http{protocol}"
    curl(bucket_name, version, "-X", "PUT")
    curl(f"{bucket_name}/a%20b.txt", version, "-X", "PUT", "--data-binary", "hello")
    assert curl(f"{bucket_name}/a%20b.txt", version, "--write-out", " over %{http_version}") == f"hello over {protocol}"
    assert "<Key>a b.txt</Key>" in curl(f"{bucket_name}?list-type=2", version)

    curl(f"{bucket_name}/a%20b.txt", version, "-X", "DELETE")
    assert "<Key>" not in curl(f"{bucket_name}?list-type=2", version)


@pytest.mark.parametrize("endpoint", ["http", "https"], indirect=True)
def test_a_large_file_goes_up_with_an_unsigned_payload(curl, bucket, tmp_path):
    body = random.randbytes(6 << 20)
    (tmp_path / "up").write_bytes(body)
    curl(f"{bucket}/large", "--upload-file", "up", "--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD")
    curl(f"{bucket}/large", "--output", "down")
    assert (tmp_path / "down").read_bytes() == body
