"""Base64 as it comes back from chat, mail or an editor."""

import base64
import re

from .side_stream import require

# White space, the bytes of a byte-order mark and of a no-break space, and the zeros that padding
# and UTF-16 add.
IGNORED = b" \t\r\n\xef\xbb\xbf\xff\xfe\xc2\xa0\0"
DIGITS = rb"A-Za-z0-9+/"


def is_base64_archive(data: bytes) -> bool:
    """The twelve bits of a frame's magic number are exactly two nines."""
    return data.translate(None, IGNORED).startswith(b"99")


def decode_digits(digits: bytes) -> bytes:
    """Bits that do not fill a byte are dropped, so no padding is needed."""
    whole_bytes = len(digits) * 6 // 8
    return base64.b64decode(digits + b"A" * (-len(digits) % 4))[:whole_bytes]


def from_base64(text: bytes) -> bytes:
    """More base64 may follow the padding."""
    text = text.translate(None, IGNORED)
    require(
        not re.search(rb"[^=%s]" % DIGITS, text),
        "the text has a character that is not base64; give --base64 if it is a mail",
    )
    return b"".join(map(decode_digits, text.split(b"=")))


def from_quoted_base64(text: bytes) -> bytes:
    """A message has no magic number to search for, but it can be freed of a mail's quoting."""
    return from_base64(text.replace(b">", b""))
