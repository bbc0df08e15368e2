"""s3cmd, with each of its signature versions."""

import pytest


@pytest.fixture(params=[False, True], ids=["v4", "v2"])
def s3cmd(request, run, endpoint, tmp_path):
    (tmp_path / ".s3cfg").write_text(
        "[default]\n"
        f"access_key = {endpoint.access_key}\n"
        f"secret_key = {endpoint.secret_key}\n"
        f"host_base = {endpoint.address}\n"
        f"host_bucket = {endpoint.address}\n"
        "use_https = False\n"
        f"signature_v2 = {request.param}\n"
    )
    return lambda *arguments: run("s3cmd", "--stop-on-error", *arguments)


def test_a_tree_is_synced_described_and_removed(s3cmd, s3, bucket_name, tree, tmp_path):
    url = f"s3://{bucket_name}"
    s3cmd("mb", url)
    s3cmd("sync", f"{tree.path}/", url)
    s3cmd("sync", f"{url}/", f"{tmp_path}/copy/")
    tree.assert_copied_to(tmp_path / "copy")

    s3cmd("mv", f"{url}/small", f"{url}/moved")
    assert "File size: 1000" in s3cmd("info", f"{url}/moved")

    s3cmd("rb", "--recursive", url)
    assert s3.list_buckets()["Buckets"] == []
