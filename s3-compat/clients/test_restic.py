"""restic, which signs each chunk of a body when it has no TLS."""

import pytest


@pytest.fixture
def restic(run, endpoint, bucket_name):
    repository = f"s3:{endpoint.url}/{bucket_name}/backups"
    return lambda *arguments: run("restic", "--no-cache", "--repo", repository, *arguments, RESTIC_PASSWORD="password")


def test_a_backup_is_pruned_checked_and_restored(restic, tree, tmp_path):
    restic("init")
    restic("backup", "tree")
    (tree.path / "medium").write_text("changed")
    restic("backup", "tree")

    restic("forget", "--keep-last=1", "--prune", "--max-unused=0")
    assert "no errors were found" in restic("check", "--read-data")
    restic("restore", "latest", "--target", "restored")
    tree.assert_copied_to(tmp_path / "restored/tree")
