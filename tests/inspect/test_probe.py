import json
from pathlib import Path

import pytest
from support.product import written


def record_with_drift(tiny, nats):
    """A record from a machine that thought better of one rival by so much."""
    tiny("--probe", "-f", "-o", "record.json")
    record = json.loads(Path("record.json").read_text())
    record["steps"][7][1][2] += nats
    return written("far.json", json.dumps(record).encode())


def test_the_bucket_coder_is_advised_twice_the_margin(tiny):
    record = record_with_drift(tiny, 0.3)
    race = json.loads(tiny("--probe", "--json", record))
    bucket = json.loads(tiny("--probe", "--json", "--coder", "bucket", record))
    assert race["recommended_margin"] == pytest.approx(2.5 * 0.3, abs=0.1)
    assert bucket["recommended_margin"] == pytest.approx(2 * race["recommended_margin"], abs=0.051)
    assert race["margins"] == {
        "race": race["recommended_margin"],
        "pmatic": race["recommended_margin"],
        "bucket": bucket["recommended_margin"],
    }
    assert f"half its margin: {bucket['recommended_margin']:g} " in tiny("--probe", record).decode()


def test_no_margin_is_advised_that_the_coder_cannot_keep(tiny):
    record = record_with_drift(tiny, 3)
    assert b"race coder takes at most 5" in tiny("--probe", record)
    assert b"tolerates no drift" in tiny("--probe", "--coder", "arithmetic", record)


def test_drift_that_shows_only_in_a_full_window_is_reported(tiny):
    tiny("--probe", "-o", "record.json")
    record = json.loads(Path("record.json").read_text())
    assert record["window"] == 64
    record["deep_steps"][7][1][2] += 0.3
    report = json.loads(tiny("--probe", "--json", written("far.json", json.dumps(record).encode())))
    assert report["setups"][0]["worst"] == pytest.approx(0.3, abs=0.01)
    assert report["setups"][0]["context"] == 64
