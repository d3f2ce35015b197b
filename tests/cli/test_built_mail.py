"""Archives in mails of random structure, with and without damage."""

import random

import pytest
from support.built_mail import Builder


@pytest.fixture
def archives(tiny):
    contents = [random.Random(size).randbytes(size) for size in [20, 21, 22, 47, 150, 400]]
    return [(tiny("--model", "none", data=content), content) for content in contents]


def test_each_archive_in_a_sound_mail_is_given_once(tiny, archives):
    for seed in range(60):
        mail, content = Builder(seed, archives).saved(damaged=False)
        assert tiny("-d", "--base64", data=mail) == content, seed


def test_a_damaged_archive_is_never_dropped_in_silence(tiny, archives):
    for seed in range(100, 160):
        mail, _ = Builder(seed, archives).saved(damaged=True)
        assert tiny.run("-d", "--base64", data=mail, status=1)[1], seed
