"""rclone, set up for an S3 server that it does not know by name."""

import json

import pytest


@pytest.fixture
def rclone(run, endpoint):
    remote = {
        "TYPE": "s3",
        "PROVIDER": "Other",
        "ENDPOINT": endpoint.url,
        "REGION": "us-east-1",
        "ACCESS_KEY_ID": endpoint.access_key,
        "SECRET_ACCESS_KEY": endpoint.secret_key,
        "UPLOAD_CUTOFF": "8Mi",
        "COPY_CUTOFF": "8Mi",
    }
    variables = {f"RCLONE_CONFIG_REMORA_{name}": value for name, value in remote.items()}
    return lambda *arguments: run("rclone", "--retries=1", "--low-level-retries=1", *arguments, **variables)


def test_a_tree_is_synced_checked_copied_and_purged(rclone, s3, bucket_name, tree, tmp_path):
    rclone("sync", tree.path, f"remora:{bucket_name}/first")
    rclone("check", tree.path, f"remora:{bucket_name}/first")
    rclone("sync", f"remora:{bucket_name}/first", f"remora:{bucket_name}/second")
    rclone("sync", f"remora:{bucket_name}/second", tmp_path / "copy")
    tree.assert_copied_to(tmp_path / "copy")

    rclone("purge", f"remora:{bucket_name}")
    assert s3.list_buckets()["Buckets"] == []


def test_a_modification_time_is_changed_by_copying_an_object_onto_itself(rclone, s3, bucket):
    s3.put_object(Bucket=bucket, Key="file", Body=bytes(200_000))
    rclone("touch", "--timestamp=2020-02-03T04:05:06", f"remora:{bucket}/file")
    [entry] = json.loads(rclone("lsjson", f"remora:{bucket}"))
    assert entry["Size"] == 200_000
    assert s3.head_object(Bucket=bucket, Key="file")["Metadata"] == {"mtime": "1580702706"}
