"""Short messages: sizes beside other coders, time in a running process, and damage that passes."""

import argparse
import base64
import random
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import unishox2
import zstandard
from harness import DRIFTZIP, print_heading, print_row, run

LINES = ["--message", "--lines"]
KINDS = ["One bit", "Up to four bytes", "A byte lost", "Cut short"]
OTHER_SETUP = ["--batch", "1", "--flash-attn", "on"]


def through_gateway(flags: list[str], lines: list[bytes]) -> tuple[list[bytes], float]:
    """Each line's answer, and the median seconds that one took."""
    answers, seconds = [], []
    pipe = subprocess.PIPE
    with subprocess.Popen([DRIFTZIP, *LINES, *flags], stdin=pipe, stdout=pipe) as process:
        assert process.stdin and process.stdout
        for line in lines:
            start = time.perf_counter()
            process.stdin.write(line + b"\n")
            process.stdin.flush()
            answers.append(process.stdout.readline()[:-1])
            seconds.append(time.perf_counter() - start)
    return answers, statistics.median(seconds)


def zstd_size(texts: list[bytes], samples: list[bytes]) -> int:
    """With no magic number, size, checksum or dictionary number."""
    settings = zstandard.ZstdCompressionParameters.from_level(
        19,
        format=zstandard.FORMAT_ZSTD1_MAGICLESS,
        write_content_size=False,
        write_dict_id=False,
    )
    dictionary = zstandard.train_dictionary(64 << 10, [*samples], level=19)
    coder = zstandard.ZstdCompressor(dict_data=dictionary, compression_params=settings)
    return sum(len(coder.compress(text)) for text in texts)


def damaged(message: bytes, kind: str, chance: random.Random) -> bytes:
    at = chance.randrange(len(message))
    before, rest = message[:at], message[at:]
    if kind == "One bit":
        return before + bytes([rest[0] ^ 1 << chance.randrange(8)]) + rest[1:]
    if kind == "Up to four bytes":
        return before + chance.randbytes(len(rest[:4])) + rest[4:]
    return before + rest[1:] if kind == "A byte lost" else message[: max(1, at)]


def damage(texts: list[bytes], messages: list[bytes], trials: int) -> None:
    """No damaged message is tried twice."""
    chance = random.Random(1)
    cases: dict[bytes, tuple[str, bytes]] = {}
    while len(cases) < trials:
        number = chance.randrange(len(texts))
        kind = chance.choice(KINDS)
        if (copy := damaged(messages[number], kind, chance)) != messages[number]:
            cases.setdefault(copy, (kind, texts[number]))
    counts: Counter[tuple[str, str]] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for number, copy in enumerate(cases):
            Path(folder, f"{number}.drz").write_bytes(copy)
        said = run([DRIFTZIP, "-dr", "--message", folder], check=False).messages
        for number, (kind, text) in enumerate(cases.values()):
            out = Path(folder, str(number))
            end = (
                "Refused" if not out.exists() else "Right" if out.read_bytes() == text else "Wrong"
            )
            counts.update([(kind, end), ("All", end)])
    if said.count("fails its check") != counts["All", "Refused"]:
        raise SystemExit(f"some messages failed for another reason: {said[:500]}")
    print_heading("Damage", "Refused", "Right text", "Wrong text")
    for kind in [*KINDS, "All"]:
        print_row(kind, *(counts[kind, end] for end in ["Refused", "Right", "Wrong"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("messages", type=Path, help="one to a line")
    parser.add_argument("--samples", type=Path, help="other messages, for zstd's dictionary")
    parser.add_argument("--trials", type=int, default=10_000, help="of damaged messages")
    arguments = parser.parse_args()
    texts = arguments.messages.read_bytes().splitlines()
    sent, there = through_gateway([], texts)
    received, back = through_gateway(["-d"], sent)
    if not received == through_gateway(["-d", *OTHER_SETUP], sent)[0] == texts:
        raise SystemExit("the messages did not come back")
    messages = [base64.b64decode(line) for line in sent]

    print_heading("Coder", "Bytes")
    print_row("None", sum(map(len, texts)))
    print_row("Unishox2", sum(len(unishox2.compress(text.decode())[0]) for text in texts))
    if arguments.samples:
        samples = [x for x in arguments.samples.read_bytes().splitlines() if x not in texts]
        print_row(f"zstd, with a dictionary from {len(samples)} others", zstd_size(texts, samples))
    print_row("`--message`", sum(map(len, messages)))
    print(f"\nAll decode with {' '.join(OTHER_SETUP)}.")
    print(
        f"The median message takes {there * 1e3:.0f} ms to compress and {back * 1e3:.0f} to decode."
    )
    if arguments.trials:
        damage(texts, messages, arguments.trials)


if __name__ == "__main__":
    main()
