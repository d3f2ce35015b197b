"""Builds blocks by hand, for archives that no encoder would write."""

import binascii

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
