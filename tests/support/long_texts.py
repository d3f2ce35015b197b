"""Made-up texts of the kinds that people have in bulk."""

import io
import json
import random
import tarfile

from support.product import FERRY, ORCHARD, ROOT

SENTENCES = [part.strip() + b"." for part in (FERRY + ORCHARD).replace(b"\n", b" ").split(b".")]


def log(size, seed=1, remarks=()):
    """Lines from a few templates, with each of the remarks once among them."""
    draw, lines, clock, length = random.Random(seed), [], 0, 0
    while length < size:
        clock += draw.randrange(900)
        event = draw.choice([b"GET /api/items/%d 200", b"cache miss for key %d", b"retry %d of 90"])
        lines.append(b"2025-03-01 %08d INFO worker: " % clock + event % draw.randrange(90) + b"\n")
        length += len(lines[-1])
    for i, remark in enumerate(remarks):
        lines.insert(i * len(lines) // len(remarks), b"2025-03-01 NOTE " + remark + b"\n")
    return b"".join(lines)


def records(size, remarks):
    lines = log(size, remarks=remarks).decode().splitlines()
    return b"".join(json.dumps({"line": line}).encode() + b"\n" for line in lines)


def ferry_words(size, seed=1):
    """Lines that the tiny model predicts better than the context model, which has to learn them."""
    words = random.Random(seed).choices(FERRY.split(), k=size)
    return b" ".join(word + b"\n" * (i % 12 == 11) for i, word in enumerate(words))[:size]


def source_code(size):
    files = sorted((ROOT / "src/format").glob("*.cpp"))
    return b"".join(file.read_bytes() for file in files)[:size]


def tar_of(files):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w", format=tarfile.GNU_FORMAT) as tar:
        for i, (name, data) in enumerate(files.items()):
            entry = tarfile.TarInfo(name)
            entry.size, entry.mtime, entry.uname = len(data), 1_700_000_000 + 4321 * i, "reader"
            tar.addfile(entry, io.BytesIO(data))
    return archive.getvalue()
