import itertools

from support.product import ROOT


def test_the_code_pages_carry_the_licence_for_source_code_which_the_downloads_repeat():
    lines = (ROOT / "src/text/code_pages.inc").read_text().splitlines()
    notice = "".join(line[3:] + "\n" for line in itertools.takewhile(bool, lines[1:]))
    assert "© WHATWG" in notice and "BSD 3-Clause License" in notice
    assert "Creative Commons" not in notice
    assert (ROOT / "src/text/code_pages.LICENSE").read_text() == notice
