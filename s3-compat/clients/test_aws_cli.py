"""The AWS command line, with its default settings."""

import json

import pytest
import requests


@pytest.mark.parametrize("endpoint", ["http", "https"], indirect=True)
def test_a_tree_synced_up_and_down_compares_equal(run, s3, bucket_name, tree, tmp_path):
    url = f"s3://{bucket_name}/tree"
    run("aws", "s3", "mb", f"s3://{bucket_name}")
    run("aws", "s3", "sync", tree.path, url)
    assert s3.head_object(Bucket=bucket_name, Key="tree/large")["ETag"].endswith('-3"')

    run("aws", "s3", "sync", url, tmp_path / "copy")
    tree.assert_copied_to(tmp_path / "copy")


def test_a_second_sync_sends_only_the_changes(run, bucket, tree):
    run("aws", "s3", "sync", tree.path, f"s3://{bucket}")
    (tree.path / "small").write_text("changed")
    (tree.path / "a+b c").unlink()

    # Short pages put odd names into continuation tokens.
    output = run("aws", "s3", "sync", tree.path, f"s3://{bucket}", "--delete", "--no-progress", "--page-size=2")
    assert sorted(output.splitlines()) == [f"delete: s3://{bucket}/a+b c", f"upload: tree/small to s3://{bucket}/small"]


def test_a_tree_moves_within_the_server_and_its_bucket_is_removed(run, s3, bucket, tree, tmp_path):
    run("aws", "s3", "cp", "--recursive", tree.path, f"s3://{bucket}/old")
    run("aws", "s3", "mv", "--recursive", f"s3://{bucket}/old", f"s3://{bucket}/new")
    run("aws", "s3", "cp", "--recursive", f"s3://{bucket}", tmp_path / "copy")
    assert [path.name for path in (tmp_path / "copy").iterdir()] == ["new"]
    tree.assert_copied_to(tmp_path / "copy/new")

    run("aws", "s3", "rb", "--force", f"s3://{bucket}")
    assert s3.list_buckets()["Buckets"] == []


def test_a_presigned_link_needs_no_keys(run, s3, bucket):
    s3.put_object(Bucket=bucket, Key="a+b c/é", Body=b"shared")
    link = run("aws", "s3", "presign", f"s3://{bucket}/a+b c/é").strip()
    assert requests.get(link).content == b"shared"


def test_versions_are_listed_across_pages(run, s3, bucket):
    run("aws", "s3api", "put-bucket-versioning", "--bucket", bucket, "--versioning-configuration", "Status=Enabled")
    written = [s3.put_object(Bucket=bucket, Key="a b", Body=b"x")["VersionId"] for _ in range(3)]
    listing = json.loads(run("aws", "s3api", "list-object-versions", "--bucket", bucket, "--page-size=1"))
    assert [version["VersionId"] for version in listing["Versions"]] == written[::-1]
