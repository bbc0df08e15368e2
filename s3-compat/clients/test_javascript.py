"""The AWS SDK for JavaScript v3. The tests themselves are in javascript.cjs."""

from pathlib import Path

import pytest


@pytest.mark.parametrize("endpoint", ["http", "https"], indirect=True)
def test_the_sdk_makes_its_round_trips(run, endpoint, bucket):
    trust = {"NODE_EXTRA_CA_CERTS": str(endpoint.certificate_authority)} if endpoint.certificate_authority else {}
    report = run("node", "--test-reporter=tap", Path(__file__).with_name("javascript.cjs"), BUCKET=bucket, **trust)
    assert "\nok 1 " in report
    assert "\n# fail 0\n" in report
