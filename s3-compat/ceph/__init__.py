"""The runner for Ceph's s3-tests. The suite is neither vendored nor patched: it runs from its own checkout."""
