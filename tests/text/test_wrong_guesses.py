"""Bytes that could pass for another encoding reach the model as they are."""

import io
import json
import random
import subprocess
import tarfile

import pytest
from support.product import BUILD, FERRY


def readings(blocks):
    """For each block, the texts that the encoder would offer the model, likeliest first."""
    lines = "".join(block.hex() + "\n" for block in blocks)
    out = subprocess.check_output([BUILD / "bin/dump_transforms"], input=lines, text=True)
    return [[bytes.fromhex(parts[0]) for parts in json.loads(line)] for line in out.splitlines()]


def tar_of(contents, form):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=form) as tar:
        folder = tarfile.TarInfo("notes")
        folder.type = tarfile.DIRTYPE
        tar.addfile(folder)
        for number, content in enumerate(contents):
            member = tarfile.TarInfo(f"notes/{number}.txt")
            member.size, member.mtime = len(content), 1_700_000_000 + number
            tar.addfile(member, io.BytesIO(content))
    return out.getvalue()


@pytest.mark.parametrize("form", [tarfile.GNU_FORMAT, tarfile.USTAR_FORMAT])
def test_a_small_tar_is_not_taken_for_utf_16(form):
    draw = random.Random(form)
    text = b" ".join(FERRY.split())
    sizes = [[draw.randint(30, 600) for _ in range(draw.randint(1, 6))] for _ in range(40)]
    tars = [tar_of([text[:size] for size in row], form) for row in sizes]
    assert all(text[:30] in texts[0] for texts in readings(tars))


def test_fields_that_end_in_zeros_are_not_taken_for_utf_16():
    blocks = [
        b"".join(b"%0*d\0" % (width, number * 7) for number in range(60)) for width in [5, 7, 11]
    ]
    blocks.append(b"-" * 70 + b"\n" + b"0" * 60 + b"\0\0\0" + b"-" * 70)
    for block, texts in zip(blocks, readings(blocks), strict=True):
        assert texts[0].isascii(), block


def test_the_model_may_refuse_utf_16_for_a_tar_that_holds_some():
    wide, plain = FERRY.decode()[:1500].encode("utf-16-le"), b"The last ferry leaves at nine."
    [texts] = readings([tar_of([wide, plain], tarfile.GNU_FORMAT)])
    assert any(plain in text for text in texts)
