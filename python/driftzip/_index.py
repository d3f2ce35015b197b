"""Where an archive's groups start in the original. Its headers tell, with no model."""

import bisect
import errno
from dataclasses import dataclass, field
from typing import IO

from . import _core as core
from ._errors import DriftzipError


def read_piece(file: IO[bytes], size: int = 1 << 16) -> bytes:
    """Empty only at the end of the file."""
    piece: bytes | None = file.read(size)
    if piece is None:
        raise BlockingIOError(errno.EAGAIN, "the file has no bytes ready; give one that blocks")
    return piece


@dataclass
class Index:
    """Unless the archive is `sound`, the offsets after its damage are guesses.

    They only choose where to decode from: the decoder gives no byte whose offset it cannot prove.
    """

    starts: list[int] = field(default_factory=lambda: [0])
    size: int = 0  # Of the original.
    sound: bool = True

    def group_of(self, position: int) -> int:
        """Where the group starts that holds this byte."""
        return self.starts[bisect.bisect_right(self.starts, position) - 1]


def scan(file: IO[bytes], base64: bool) -> Index:
    index, scanner = Index(), core.Scanner(False, base64)
    scanner.salvage()
    frame_start, piece = 0, b"start"
    try:
        while piece:
            piece = read_piece(file)
            scanner.feed(piece) if piece else scanner.close()
            while block := scanner.next():
                position, size, opens_group, last = block
                if frame_start + position < index.size:  # An earlier frame has lost its end.
                    frame_start, index.sound = index.size, False
                index.sound = index.sound and frame_start + position == index.size
                if opens_group:
                    index.starts.append(frame_start + position)
                index.size = frame_start + position + size
                frame_start = index.size if last else frame_start
    except DriftzipError:
        index.sound = False
    index.sound = index.sound and not scanner.passed_damage()
    return index
