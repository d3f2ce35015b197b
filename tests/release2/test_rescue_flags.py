"""Release 2's flags of the rescue decoder, and what each does."""

import sys
import types
from pathlib import Path

import pytest
from driftzip import rescue
from driftzip.rescue import command
from driftzip.rescue.model import Model
from support.product import FERRY, ORCHARD, written


@pytest.fixture
def run(monkeypatch, capsysbinary):
    """Runs the command, with a model that only notes how it was used."""
    noted = {}

    class NotingModel(Model):
        def __init__(self, folder):
            super().__init__(0, [b"", b"a"], 64)
            self.smallest_lead = 0.125
            noted["folder"] = folder

        def logits(self, lane, context):
            raise AssertionError("no archive here has tokens")

        def tokenize_prime(self, text):
            noted["prime"] = text
            return [1]

    stand_in = types.SimpleNamespace(TorchModel=NotingModel, fetch=lambda preset: preset)
    monkeypatch.setattr(rescue, "torch_model", stand_in, raising=False)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["rescue", *map(str, words)])
        return command.main(), *capsysbinary.readouterr()

    call.noted = noted
    return call


def test_output(run, tiny):
    written("a.drz", tiny("--model", "none", data=FERRY))
    assert run("a.drz") == (0, FERRY, b"")
    for flag, name in [("-o", "a"), ("--output", "b")]:
        assert run("a.drz", flag, name) == (0, b"", b"") and Path(name).read_bytes() == FERRY
    assert run("a.drz", "-o", "a")[0] == 1


def test_bare_and_prime(run, tiny):
    written("a", tiny("--model", "none", "--bare", data=FERRY))
    assert run("a", "--bare", "--prime", written("prime", ORCHARD))[:2] == (0, FERRY)
    assert run.noted["prime"] == ORCHARD
    assert run("a")[0] == 1


def test_message_check_model_and_verbose(run, tiny):
    written("a", tiny("--model", "none", "--message", "--check", "24", data=b"Back by six."))
    words = ["a", "--message", "--check", "24", "--model", "saved"]
    assert run(*words) == (0, b"Back by six.", b"")
    assert run.noted["folder"] == Path("saved")
    for flag in ["-v", "--verbose"]:
        assert b"smallest lead 0.125" in run(*words, flag)[2]
    assert run("a", "--message")[0] == 1
