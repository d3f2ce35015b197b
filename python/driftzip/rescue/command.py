"""The command line."""

import argparse
import functools
import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from .armour import from_quoted_base64
from .frames import decode_bare, decode_blocks
from .headers import Models
from .mail import find_frames
from .messages import OPENING, decode_message
from .model import Model
from .side_stream import DecodeError, require
from .tokens import Predictor

NAME = "driftzip.rescue"
BARE_PRESET, MESSAGE_PRESET = 1, 4


def parser() -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(
        prog=f"python -m {NAME}",
        description="Decode a .drz archive with PyTorch, to standard output.",
    )
    result.add_argument("file", metavar="FILE", type=Path)
    result.add_argument("-o", "--output", type=Path, help="a new file to write")
    result.add_argument("-v", "--verbose", action="store_true", help="report the smallest lead")
    result.add_argument(
        "--model", metavar="FOLDER", type=Path, help="the checkpoint, if not from the hub"
    )
    result.add_argument("--prime", metavar="FILE", type=Path, help="as in driftzip")
    result.add_argument(
        "--base64", action="store_true", help="search a mail, or read a message as text"
    )
    result.add_argument("--lines", action="store_true", help="with --message, as in driftzip")
    framing = result.add_mutually_exclusive_group()
    framing.add_argument("--message", action="store_true", help="as in driftzip")
    framing.add_argument("--bare", action="store_true", help="as in driftzip, with its defaults")
    result.add_argument(
        "--check", metavar="BITS", type=int, choices=range(33), default=10, help="as in driftzip"
    )
    return result


def decode_lines(text: bytes, decode_one: Callable[[bytes], bytes]) -> Iterator[bytes]:
    """A bad line is left out, and fails the run only at the end."""
    bad_lines = 0
    for number, line in enumerate(text.split(b"\n"), 1):
        try:
            if line.strip():
                yield decode_one(from_quoted_base64(line)).removesuffix(b"\n") + b"\n"
        except DecodeError as error:
            print(f"{NAME}: line {number} is left out: {error}", file=sys.stderr)
            bad_lines += 1
    require(bad_lines == 0, f"{bad_lines} of the lines did not decode")


def decode(arguments: argparse.Namespace, models: Models) -> Iterator[bytes]:
    data = arguments.file.read_bytes()
    prime = arguments.prime.read_bytes() if arguments.prime else None

    def message(packet: bytes) -> bytes:
        return decode_message(packet, models(MESSAGE_PRESET), arguments.check, prime or OPENING)

    if arguments.lines:
        require(arguments.message, "--lines goes with --message")
        yield from decode_lines(data, message)
    elif arguments.message:
        yield message(from_quoted_base64(data) if arguments.base64 else data)
    elif arguments.bare:
        predictor = Predictor(lambda: models(BARE_PRESET), window=1024)
        predictor.prime(prime or b"")
        yield decode_bare(from_quoted_base64(data) if arguments.base64 else data, predictor)
    else:
        yield from decode_blocks(find_frames(data) if arguments.base64 else data, models, prime)


def write(blocks: Iterator[bytes], path: Path | None) -> None:
    if path is None:
        for block in blocks:
            sys.stdout.buffer.write(block)
            sys.stdout.buffer.flush()
        return
    if path.exists():
        raise OSError(f"{str(path)!r} already exists; write to another file")
    whole = b"".join(blocks)
    file = path.open("xb")
    try:
        with file:
            file.write(whole)
    except BaseException:
        path.unlink()  # A part must not pass for the whole.
        raise


def main() -> int:
    arguments = parser().parse_args()
    used: list[Model] = []

    @functools.cache
    def models(preset: int) -> Model:
        from . import torch_model  # Late, as an archive may need no model.

        used.append(torch_model.TorchModel(arguments.model or torch_model.fetch(preset)))
        return used[-1]

    try:
        write(decode(arguments, models), arguments.output)
    except (DecodeError, OSError) as error:
        print(f"{NAME}: {error}", file=sys.stderr)
        return 1
    lead = min((model.smallest_lead for model in used), default=math.inf)
    if arguments.verbose and lead < math.inf:
        print(f"{NAME}: smallest lead {lead:.3f} nats", file=sys.stderr)
    return 0
