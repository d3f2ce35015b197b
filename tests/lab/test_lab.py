import csv
import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.product import BUILD, ROOT, TINY

LAB = BUILD / "bin/driftzip-lab"
TEXTS = ROOT / "tests/texts"


def table(text):
    return list(csv.DictReader(text.splitlines()))


def test_theory_prints_json():
    words = [LAB, "theory", "--alpha", "1.804", "--mismatch", "3.33333", "--json"]
    values = json.loads(subprocess.check_output(words))
    assert values["expected_bits"] == pytest.approx(8.566, abs=5e-4)


def test_quick_reproduction_and_its_resumption(smollm2):
    words = [LAB, "reproduce", "--quick", "-o", "out", "--quantized-model", smollm2, TEXTS]
    summary = subprocess.check_output(words, text=True)
    values = {(row["pair"], row["quantity"]): float(row["ours"]) for row in table(summary)}
    assert 1 < values["float", "alpha"] < 3
    assert values["float", "ratio_at_q_0.3"] > values["float", "ratio_at_q_0.2"] > 2
    for pair in ["float", "quantized"]:
        assert values[pair, "full_decodes_agreeing"] == values[pair, "full_decodes"] > 0

    coders = table(Path("out/coders.csv").read_text())
    for margin in ["0.04", "0.25", "2.41"]:
        rows = [row for row in coders if (row["pair"], row["margin"]) == ("float", margin)]
        assert min(rows, key=lambda row: float(row["bits_per_token"]))["coder"] == "race"
    figures = list(Path("out").glob("*.svg"))
    assert len(figures) == 7
    assert all(ElementTree.parse(figure).getroot().tag.endswith("svg") for figure in figures)

    shutil.copytree("out/cache", "again/cache")
    saved = {path: path.stat().st_mtime_ns for path in Path("again/cache").glob("*.json")}
    assert subprocess.check_output([*words[:4], "again", *words[5:]], text=True) == summary
    assert saved == {path: path.stat().st_mtime_ns for path in Path("again/cache").glob("*.json")}


def test_recovery_stages_and_mixer_fit(tiny):
    def run(*words):
        command = [LAB, *words, "--model", TINY, "--threads", "1", TEXTS / "ferry.txt"]
        return subprocess.check_output(command, env=tiny.env, text=True)

    recovery = table(run("recovery", "--repair-budget", "4"))
    assert (recovery[0]["without_repair"], recovery[-1]["without_repair"]) == ("1", "0")
    assert sum(int(row["with_repair"]) - int(row["without_repair"]) for row in recovery) > 0
    (stages,) = table(run("stages"))
    assert int(stages["with_mixing"]) <= int(stages["with_transforms"]) < 500
    (ideal,) = table(run("ideal"))
    assert 0.85 < float(ideal["ideal_bytes"]) / int(stages["model_and_margin"]) < 1
    fitted = run("fit-mixer", "--cache", "rows")
    shipped = (TEXTS.parents[1] / "src" / "predict" / "network_weights.inc").read_text()
    assert fitted != shipped
    assert re.sub(r" *-?\d+", "0", fitted) == re.sub(r" *-?\d+", "0", shipped)
    assert len(list(Path("rows").glob("*.rows"))) == 1
    assert run("fit-mixer", "--cache", "rows") == fitted


def test_the_context_models_priors_are_fitted_in_the_shipped_form():
    def tables(text):
        return [table.split(",") for table in re.findall(r"\{\{([^}]*)\}\}", text)]

    command = [LAB, "fit-context-model", "--bytes", "1500", TEXTS / "ferry.txt"]
    fitted = subprocess.check_output(command, text=True)
    shipped = (TEXTS.parents[1] / "src" / "cm" / "context_priors.inc").read_text()
    assert [len(table) for table in tables(fitted)] == [len(table) for table in tables(shipped)]
    assert [len(set(table)) > 20 for table in tables(fitted)] == [True] * 3
    assert subprocess.check_output(command, text=True) == fitted
