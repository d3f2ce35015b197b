"""Finds the archives in a mail or a mailbox, by its MIME structure (RFC 2045 and 2046)."""

import collections
import email.message
import email.parser
import quopri
import re
from collections.abc import Generator, Iterator

from .armour import DIGITS, decode_digits
from .fields import Reader
from .frames import Frame
from .search import search_text
from .side_stream import DecodeError, require

DEEPEST_NESTING = 100
# Lines of header fields, and the empty line after them. They count anywhere in a text, which
# covers forwarded mail and mails joined in one file.
HEADER = re.compile(rb"^(?:[!-9;-~]+:.*\n(?:[ \t].*\n)*)+(?:\r?\n)?", re.M)
MAIL_FIELD = re.compile(rb"^(?:Content-[\w-]+|MIME-Version|Message-ID|Received|From):", re.M | re.I)
BASE64_BODY = re.compile(rb"(?:[%s= \t\r]*(?:\n|\Z))*" % DIGITS)
NEXT_MAIL = re.compile(rb"^From \S+.*\n(?=[!-9;-~]+:)|\Z", re.M)


def find_frames(data: bytes) -> bytes:
    """All the frames in a mail or any other text, joined in order."""
    frames = b"".join(search_part(data, 0))
    require(len(frames) > 0, "this is not a driftzip archive, and its text holds none in base64")
    return frames


def is_binary_archive(data: bytes) -> bool:
    """A text in a legacy encoding can start with the magic number too."""
    if not re.match(rb"\xf7[\xd0-\xdf]", data):
        return False
    try:
        Frame(Reader(data)).read_block()
    except DecodeError:
        return re.search(rb"[\x00-\x08\x0e-\x1a\x80-\x9f]", data[:256]) is not None
    return True


def search_part(data: bytes, depth: int) -> Iterator[bytes]:
    require(depth <= DEEPEST_NESTING, "the mail's parts are nested too deeply")
    if is_binary_archive(data):
        yield data
        return
    done = at = 0
    while found := HEADER.search(data, at):
        at = found.end()
        if not MAIL_FIELD.search(found[0]):
            continue
        yield from search_text(data[done : found.start()])
        done = found.start()
        header = email.parser.BytesHeaderParser().parsebytes(found[0])
        if not found[0].endswith((b"\n\n", b"\n\r\n")) and at < len(data):
            continue  # No body follows, so these lines may be text, and an archive may go on.
        yield from search_text(found[0], reports_damage=False)
        done = at = at + (yield from search_body(header, data[at:], depth + 1))
    yield from search_text(data[done:])


def search_body(
    header: email.message.Message, data: bytes, depth: int
) -> Generator[bytes, None, int]:
    """Returns how much of `data` was the body. A plain one is left to the caller."""
    boundary = header.get_boundary()
    if header.get_content_maintype() == "multipart" and boundary:
        parts, length = split_multipart(data, boundary.encode("ascii", "replace"))
        yield from search_part(parts[0], depth)
        if header.get_content_subtype() == "alternative":
            yield from search_alternatives(parts[1:], depth)
        else:
            for part in parts[1:]:
                yield from search_part(part, depth)
        return length

    encoding = str(header.get("Content-Transfer-Encoding", "")).strip().lower()
    is_named_archive = (header.get_filename() or "").lower().endswith(".drz")
    length = next(NEXT_MAIL.finditer(data)).start()
    if encoding == "base64":
        length = next(BASE64_BODY.finditer(data[:length])).end()
        body = b"".join(map(decode_digits, b"".join(data[:length].split()).split(b"=")))
    elif encoding == "quoted-printable":
        body = quopri.decodestring(data[:length])
    elif is_named_archive or is_binary_archive(data[:length]):
        body = data[:length]
    else:
        return 0
    frames = list(search_part(body, depth))
    require(bool(frames) or not is_named_archive, "an attached .drz file is no archive")
    yield from frames
    return length


def split_multipart(data: bytes, boundary: bytes) -> tuple[list[bytes], int]:
    """The preamble and the parts, and where they end."""
    parts, start = [], 0
    for line in re.finditer(rb"(?:\r?\n)?^--%s(--)?[ \t\r]*$" % re.escape(boundary), data, re.M):
        parts.append(data[start : line.start()])
        start = line.end() + 1
        if line[1]:
            return parts, line.end()
    return [*parts, data[start:]], len(data)


def search_alternatives(parts: list[bytes], depth: int) -> Iterator[bytes]:
    """They say the same in several forms, so a frame counts once, and one sound form is enough."""
    given = collections.Counter[bytes]()
    most_sound, faults = 0, []
    for part in parts:
        seen = collections.Counter[bytes]()
        try:
            for frame in search_part(part, depth):
                seen[frame] += 1
                if seen[frame] > given[frame]:
                    given[frame] += 1
                    yield frame
            most_sound = max(most_sound, seen.total())
        except DecodeError as error:
            faults.append((seen.total(), error))
    for frames_before, fault in faults:
        if frames_before >= most_sound:
            raise fault
