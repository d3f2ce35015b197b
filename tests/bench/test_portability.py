"""The matrix must fail when it should. These run its cells on the tiny model."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import Run
from portability import CONTROL, Exchange, judge
from setups import DEFAULT, Setup
from support.product import FERRY, TINY


@pytest.fixture
def pool(monkeypatch, tmp_path):
    monkeypatch.setenv("DRIFTZIP_MODEL", str(TINY))
    monkeypatch.setenv("DRIFTZIP_CACHE", str(tmp_path))
    with ThreadPoolExecutor(1) as running:
        yield running


def test_a_cell_shows_the_lead(pool):
    exchange = Exchange(pool, FERRY, [])
    assert 0.09 < float(exchange.read(DEFAULT, DEFAULT).result().text) < 0.3
    assert not exchange.failed()


@pytest.mark.parametrize("flags", [[], CONTROL])
@pytest.mark.parametrize("command", [("cat",), ("false",), (*DEFAULT.reader, "--model", "none")])
def test_wrong_bytes_and_errors_fail_the_matrix(pool, flags, command):
    exchange = Exchange(pool, FERRY, flags)
    exchange.read(DEFAULT, Setup("broken", None, command))
    assert exchange.failed()


def test_an_archive_that_no_model_coded_proves_nothing(pool):
    exchange = Exchange(pool, FERRY, ["--model", "none"])
    assert exchange.read(DEFAULT, DEFAULT).result().text == "**NO MODEL RAN**"
    assert exchange.failed()


def test_a_cell_shows_repair_and_falling_back():
    said = "trying an exact one\n9 tokens in 12 steps, 2 repairs, smallest lead -0.020 nats"
    assert judge(Run(b"a", said, 0, 0, 0), b"a").text == "-0.020, 2 repaired, fell back"
