"""With the default model, a saved form costs at most 2% and 8 bytes more than UTF-8."""

import json

import pytest
from support.product import ROOT

LINES = (ROOT / "tests/texts/languages.txt").read_text("utf-8").splitlines()


@pytest.mark.parametrize(
    ("codec", "others"),
    [("euc_kr", ["utf-16-le", "json"]), ("big5", ["utf-32"]), ("iso8859_2", [])],
)
def test_a_saved_form_costs_little_more(default, codec, others):
    text = next(line.split("\t")[1] for line in LINES if codec in line.split("\t")[0].split())
    plain = len(default(data=text.encode()))
    for name in [codec, *others]:
        form = json.dumps(text)[1:-1].encode() if name == "json" else text.encode(name)
        archive = default(data=form)
        assert len(archive) <= 1.02 * plain + 8, name
    assert default("-d", data=archive) == form
