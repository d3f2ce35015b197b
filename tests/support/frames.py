"""Builds blocks by hand, for archives that no encoder would write."""

import binascii

import xxhash

MAGIC = b"\xf7\xd1"


def sealed(block):
    return block + binascii.crc_hqx(block, 0xFFFF).to_bytes(2, "big")


def packed(*fields):
    """Each field is (value, bits)."""
    bits = "".join(f"{value % 2**width:0{width}b}" for value, width in fields if width)
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, "big")


def model_frame(settings, payload=b"", size=100, tokens=20, kind=2):
    width = (size - 1).bit_length()
    sizes = [(size.bit_length(), 5), (size, size.bit_length() - 1), (len(payload), width)]
    header = packed((1, 1), (kind, 2), *sizes, (tokens - 1, width), (0, 1), *settings)
    return sealed(MAGIC + header + payload + bytes(4))


def flipped(archive, index, mask=0x10):
    changed = bytearray(archive)
    changed[index] ^= mask
    return bytes(changed)


def resealed(archive, index):
    """One block with a bit changed and its CRC made right again."""
    return sealed(flipped(archive, index)[:-2])


def fold(state, value):
    x = (state + value + 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def scrambled(payload):
    return bytes(byte ^ fold(0, i // 8) >> i % 8 * 8 & 255 for i, byte in enumerate(payload))


def stored_blocks(pieces):
    """A version 2 frame of one group, with a stored block for each piece."""
    bodies, frame, position, previous = {}, [], 0, 0
    for i, piece in enumerate(pieces):
        last, width = i + 1 == len(pieces), len(piece).bit_length()
        if (last, piece) not in bodies:
            header = packed((last, 1), (0, 2), (0, 1 - last), (width, 5), (len(piece), width - 1))
            bodies[last, piece] = header + scrambled(piece)
        link = position.to_bytes(6, "big") + previous.to_bytes(4, "big") if i else b""
        mask = fold(fold(0, position), previous) % 2**32 if i else 0
        previous = xxhash.xxh32_intdigest(piece) ^ mask
        block = (b"" if i else b"\xf7\xd2") + bodies[last, piece] + previous.to_bytes(4, "big")
        frame.append(sealed(link + block)[len(link) :])
        position += len(piece)
    return b"".join(frame)
