"""Buckets and objects in the console."""

import base64
import random

import pytest
import requests
from playwright.sync_api import expect

SCRIPT = "<script>alert(1)</script>"
PIXEL = base64.b64decode("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7")


def keys(s3, bucket):
    return [entry["Key"] for entry in s3.list_objects_v2(Bucket=bucket).get("Contents", [])]


def read(s3, bucket, key):
    return s3.get_object(Bucket=bucket, Key=key)["Body"].read()


def test_a_user_makes_a_bucket_uploads_shares_deletes_and_undeletes(
    page, sign_in, click, announced, endpoint, s3, bucket_name
):
    name = "a+b é 100%.txt"
    sign_in(endpoint)
    click("Create bucket")
    page.get_by_label("Name").fill(bucket_name)
    page.get_by_label("Keep earlier versions").check()
    click("Create")

    with page.expect_file_chooser() as chooser:
        click("Upload")
    chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": b"hello"})
    click(f"Share {name}")
    click("Create link")
    link = page.get_by_label("Link", exact=True).input_value()
    shared = requests.get(link)
    assert (shared.content, shared.headers["content-type"]) == (b"hello", "text/plain")
    click("Done")

    click(f"Delete {name}")
    click("Delete")
    announced(f"Deleted {name}.")
    assert requests.get(link).status_code == 404

    click("Deleted")
    click("Undelete")
    announced(f"Undeleted {name}.")
    assert read(s3, bucket_name, name) == b"hello"

    click("Sign out")
    expect(page.get_by_label("Secret key")).to_be_visible()


def test_a_large_dropped_file_goes_up_in_parts_and_downloads(page, sign_in, click, endpoint, s3, bucket, tmp_path):
    body = random.randbytes(17 << 20)
    (tmp_path / "drop/inner").mkdir(parents=True)
    (tmp_path / "drop/large.bin").write_bytes(body)
    (tmp_path / "drop/inner/empty").touch()
    sign_in(endpoint, f"/buckets/{bucket}")
    expect(page.get_by_text("Nothing here yet")).to_be_visible()

    devtools = page.context.new_cdp_session(page)
    dragged = {"items": [], "files": [str(tmp_path / "drop")], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        devtools.send("Input.dispatchDragEvent", {"type": step, "x": 700, "y": 250, "data": dragged})
    click("drop/")
    assert keys(s3, bucket) == ["drop/inner/empty", "drop/large.bin"]
    assert s3.head_object(Bucket=bucket, Key="drop/large.bin")["ETag"].endswith('-3"')

    with page.expect_download() as download:
        click("Download large.bin")
    assert download.value.suggested_filename == "large.bin"
    assert download.value.path().read_bytes() == body


def test_a_refused_upload_says_why_and_leaves_no_parts(page, sign_in, remora, endpoint, s3, bucket, tmp_path):
    (tmp_path / "large").write_bytes(bytes(9 << 20))
    remora.admin("bucket", "set", bucket, "--max-bytes", "1KiB")
    sign_in(endpoint, f"/buckets/{bucket}")
    page.locator("input[type=file]").set_input_files(tmp_path / "large")
    expect(page.get_by_role("heading", name="1 file not uploaded")).to_be_visible()
    expect(page.get_by_role("alert")).to_contain_text("quota")
    assert "Uploads" not in s3.list_multipart_uploads(Bucket=bucket)


def test_names_and_contents_stay_text(page, sign_in, click, endpoint, s3, bucket):
    name = "<img src=x onerror=alert(1)>"
    svg = f'<svg xmlns="http://www.w3.org/2000/svg">{SCRIPT}</svg>'
    s3.put_object(Bucket=bucket, Key=SCRIPT, Body=SCRIPT, ContentType="text/html", Metadata={"note": name})
    s3.put_object(Bucket=bucket, Key=name, Body=svg, ContentType="image/svg+xml", ContentDisposition="inline")
    sign_in(endpoint, f"/buckets/{bucket}")

    click(name)
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.locator("pre")).to_have_text(svg)
    # Even when it is opened in the address bar, an object is only ever saved.
    address = page.get_by_role("link", name="Download", exact=True).evaluate("link => link.href")
    with page.expect_download(), pytest.raises(Exception, match="Download is starting"):
        page.goto(address)

    click(bucket)
    page.get_by_role("searchbox").fill(SCRIPT)
    page.keyboard.press("Enter")
    click("script>")
    expect(page.get_by_role("navigation", name="Folders")).to_contain_text(SCRIPT.removesuffix("script>"))
    expect(page.locator("pre")).to_have_text(SCRIPT)
    expect(page.get_by_role("region", name="Details")).to_contain_text(name)
    expect(page.locator("body script, main img")).to_have_count(0)


def test_a_key_with_dots_names_its_own_object(page, sign_in, click, announced, endpoint, s3, bucket):
    for key in ("x", "a/../x"):
        s3.put_object(Bucket=bucket, Key=key, Body=key)
    sign_in(endpoint, f"/buckets/{bucket}/object?key=a/../x")
    expect(page.locator("pre")).to_have_text("a/../x")
    click("Delete")
    click("Delete")
    announced("Deleted a/../x.")
    assert keys(s3, bucket) == ["x"]


def test_a_long_folder_is_paged_searched_and_deleted(page, sign_in, click, announced, endpoint, s3, bucket):
    for key in ["kept", *(f"logs/{n:03}" for n in range(105))]:
        s3.put_object(Bucket=bucket, Key=key)
    sign_in(endpoint, f"/buckets/{bucket}")
    click("logs/")
    expect(page.locator("tbody tr")).to_have_count(100)
    click("Show more")
    expect(page.locator("tbody tr")).to_have_count(105)

    page.keyboard.press("/")
    page.keyboard.type("10\n")
    expect(page.locator("tbody .entry")).to_have_text(["100", "101", "102", "103", "104"])
    page.get_by_label("Select all").check()
    click("Delete selected")
    click("Delete")
    announced("Deleted 5 items.")
    assert len(keys(s3, bucket)) == 101

    click(bucket)
    click("Delete logs/")
    click("Delete")
    announced("Deleted logs/.")
    assert keys(s3, bucket) == ["kept"]


def test_an_earlier_version_is_made_current_and_previewed(page, sign_in, click, endpoint, s3, bucket):
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    s3.put_object(Bucket=bucket, Key="a b", Body=PIXEL, ContentType="image/gif")
    s3.put_object(Bucket=bucket, Key="a b", Body=b"a mistake")
    s3.put_object(Bucket=bucket, Key="a b c", Body=b"another object")
    sign_in(endpoint, f"/buckets/{bucket}/object?key=a+b")
    expect(page.locator("tbody .badge")).to_have_text(["Current", "Earlier"])

    click("Make this version current")
    expect(page.get_by_role("img", name="a b")).to_have_js_property("naturalWidth", 1)
    assert read(s3, bucket, "a b") == PIXEL
