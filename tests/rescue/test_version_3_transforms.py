"""Version 3's steps reach the plain text from mail, ISO 2022 and tar files, as Python writes them,
and the plain decoder undoes them."""

import binascii
import email.encoders
import email.message
import email.policy
import io
import json
import random
import re
import subprocess
import tarfile
import zlib

import pytest
from driftzip.rescue.side import restore_bytes
from driftzip.rescue.side_stream import DecodeError, SideStream
from support.product import BUILD, FERRY, ORCHARD, ROOT

LINES = (ROOT / "tests/texts/languages.txt").read_text("utf-8").splitlines()
TEXTS = {
    codec: line.split("\t")[1] for line in LINES[::-1] for codec in line.split("\t")[0].split()
}
RUSSIAN, JAPANESE, FRENCH = TEXTS["koi8_r"], TEXTS["euc_jp"], TEXTS["cp1252"]


def dump(blocks, version=3):
    """For each block, its candidates as (text, side stream, literals)."""
    lines = "".join(block.hex() + "\n" for block in blocks)
    command = [BUILD / "bin/dump_transforms", str(version)]
    out = subprocess.check_output(command, input=lines, text=True)
    found = [[tuple(map(bytes.fromhex, p)) for p in json.loads(line)] for line in out.splitlines()]
    for block, candidates in zip(blocks, found, strict=True):
        for text, side, literals in candidates:
            assert restore_bytes(text, SideStream(side), literals, version) == block
            assert len(text) <= 4 * len(block) + 64
    return found


def check(block, plain, side_bytes):
    text, side, literals = dump([block])[0][0]
    assert text.decode(errors="replace") == plain
    assert len(side) <= side_bytes
    assert not literals


def wrapped(pieces, fits):
    """Quoted-printable, broken before each piece for which `fits(column, piece)` fails."""
    out, column = "", 0
    for piece in pieces:
        escaped = "".join(chr(b) if b < 127 else f"={b:02X}" for b in piece.encode())
        if column and not fits(column, escaped):
            out, column = out + "=\n", 0
        out, column = out + escaped, column + len(escaped)
    return (out + "\n").encode()


def mail_of(text, charset, encoding, policy=email.policy.default):
    mail = email.message.EmailMessage(policy)
    mail["From"], mail["Subject"] = "ann@example.org", "Ferry"
    mail.set_content(text, charset=charset, cte=encoding)
    return mail


@pytest.mark.parametrize("codec", sorted(set(TEXTS) - {"utf_16", "iso2022_jp"}))
def test_quoted_printable_in_each_charset(codec):
    text = TEXTS[codec] + "\n"
    check(binascii.b2a_qp(text.encode()), text, 4)
    check(binascii.b2a_qp(text.encode(codec)).replace(b"\n", b"\r\n"), text, 6)


def test_the_ways_that_mail_programs_break_lines():
    for text in [" ".join(6 * [RUSSIAN]), " ".join(6 * [FRENCH])]:
        for form in [
            wrapped(text, lambda column, piece: column + len(piece) <= 75),
            wrapped(re.findall(r"\S+ ?", text), lambda column, piece: column + len(piece) <= 73),
            re.sub(rb"=..", lambda escape: escape[0].lower(), binascii.b2a_qp(text.encode()))
            + b"\n",
            wrapped(text, lambda column, piece: True),
        ]:
            check(form, text + "\n", 7)


def test_encoders_that_escape_every_space_or_line_end():
    for text in [3 * (FRENCH + "\n"), FERRY.decode()]:
        part = email.message.Message()
        part.set_payload(text.encode())
        email.encoders.encode_quopri(part)
        check(part.get_payload().encode(), text, 7)
        check(binascii.b2a_qp(text.replace("\n", "\r\n").encode(), istext=False), text, 7)


def test_a_block_may_start_and_end_anywhere_in_quoted_printable():
    form = binascii.b2a_qp(" ".join(4 * [RUSSIAN]).encode())
    for [(text, _, _), *_] in dump([form[at:-at] for at in range(1, 90)]):
        assert RUSSIAN.encode() in text


@pytest.mark.parametrize("policy", [email.policy.default, email.policy.SMTP])
@pytest.mark.parametrize("charset", ["utf-8", "koi8-r"])
def test_a_whole_mail(policy, charset):
    mail = mail_of(RUSSIAN + "\n\n-- \nAnn\n", charset, "quoted-printable", policy)
    head = mail.as_string().split(policy.linesep * 2)[0].replace("\r", "")
    check(mail.as_bytes(), f"{head}\n\n{RUSSIAN}\n\n-- \nAnn\n", 7)


def test_a_mailbox_in_several_charsets_and_transfer_encodings():
    kinds = [
        (RUSSIAN, "koi8-r", "quoted-printable"),
        (FRENCH, "windows-1252", "quoted-printable"),
        (RUSSIAN, "utf-8", "quoted-printable"),
        (JAPANESE, "iso-2022-jp", "7bit"),
        (TEXTS["cp1253"], "windows-1253", "8bit"),
        (TEXTS["euc_kr"], "euc-kr", "base64"),
        ("Merci, à bientôt.", "iso-8859-15", "quoted-printable"),
    ]
    mails = [mail_of(*kind).as_bytes() for kind in kinds]
    box = b"".join(b"From ann Mon Jan  1 09:00:00 2024\n" + mail + b"\n" for mail in mails)
    text, side, literals = dump([box])[0][0]
    assert all(body in text.decode() for body, _, _ in kinds)
    assert len(side) <= 8 * len(kinds) and not literals


def test_what_only_looks_like_quoted_printable_or_shifts_stays():
    for text in [
        "load=85 disk=92\ncolor=FF0000\nid=ab12cd\n",
        "  const std::vector<std::string> names_of_all_the_files_in_it =\n      list();\n",
        "token=E5xk\n" + "count=12\ncount=47\n",
        '(format t "~{~a, ~}" names)\n',
        "\x1b(B\x1b[mplain again\n",
    ]:
        check(text.encode(), text, 0)


@pytest.mark.parametrize("to_ascii", [b"\x1b(B", b"\x1b(J", b"\x1b(H"])
@pytest.mark.parametrize("to_kanji", [b"\x1b$B", b"\x1b$@", b"\x1b$(B"])
def test_each_designation_of_iso_2022_jp(to_ascii, to_kanji):
    text = 5 * (JAPANESE + "\nRoom B, 10:00\n")
    form = text.encode("iso2022_jp").replace(b"\x1b(B", to_ascii).replace(b"\x1b$B", to_kanji)
    check(form, text, 5)


@pytest.mark.parametrize(
    ("codec", "text"),
    [
        ("iso2022_jp_ext", JAPANESE + "ﾌｪﾘｰ is ¥500, ﾊﾞｽ is ¥200.\n"),
        ("iso2022_jp_1", JAPANESE + " café\n"),
        ("iso2022_jp_2", JAPANESE + "\n어젯밤에도 안개\n"),
        ("iso2022_kr", TEXTS["euc_kr"] + "\n"),
        ("hz", TEXTS["gbk"] + "\n"),
    ],
    ids=lambda value: value if value.isascii() else "",
)
def test_the_relatives_of_iso_2022_jp(codec, text):
    check(text.encode(codec), text, 5)


def test_a_block_may_start_and_end_between_shifts():
    form = (3 * (JAPANESE + "\n")).encode("iso2022_jp")
    for [(text, side, _), *_] in dump([form[at:-at] for at in range(3, 12)]):
        assert text.count(JAPANESE[6:-6].encode()) == 3 and len(side) <= 9


def tar_of(contents, form):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=form) as tar:
        for number, content in enumerate(contents):
            member = tarfile.TarInfo("long/" * (30 if number == 3 else 1) + f"{number}.txt")
            member.size, member.mtime = len(content), 1_700_000_000.5 + 977 * number
            tar.addfile(member, io.BytesIO(content))
    return out.getvalue()


@pytest.mark.parametrize("form", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT, tarfile.USTAR_FORMAT])
def test_a_tar_gives_the_model_its_contents_and_nothing_else(form):
    words = b" ".join(FERRY.split())
    contents = [words[:size] for size in [5, 0, 512, 40, 511, 513, *range(20, 400, 30)]]
    text, side, literals = dump([tar_of(contents, form)])[0][0]
    assert text == b"".join(contents)
    assert len(side) + len(zlib.compress(literals, 9)) < 30 * len(contents)
    text, side, literals = dump([tar_of([words], form)])[0][0]
    assert text == words
    assert len(side) + len(literals) < 90


def test_a_block_may_start_anywhere_in_a_tar():
    contents = [b"%d. The ferry is late.\n" % number for number in range(5)]
    tar = tar_of(contents, tarfile.GNU_FORMAT)
    for [(text, _, _), *_] in dump([tar[at:] for at in (512, 600, 1023)]):
        assert text.endswith(b"".join(contents[1:])) and len(text) <= len(b"".join(contents))


def test_each_member_of_a_tar_has_its_own_encoding():
    members = [(RUSSIAN, "cp1251"), (FRENCH, "utf-8"), (JAPANESE, "utf-16-le"), (FRENCH, "cp1252")]
    tar = tar_of([text.encode(codec) for text, codec in members], tarfile.GNU_FORMAT)
    assert dump([tar])[0][0][0].decode() == "".join(text for text, _ in members)


def test_any_mixture_comes_back():
    draw = random.Random(1)
    pieces = [
        *rb"= =3D =D0=B4 =d0 =0A --b -- ~{ ~} \ ~ $3$s From: F .".split(),
        *[b"=\n", b"\n", b"\n\n", b"\r\n", b" ", b"From ", b"\x0e", b"\x0f", b"\xd0", b"\xb4\xff"],
        *[b"\x1b" + rest for rest in [b"$B$3$s$K$A$O", b"(B", b"(J", b"(I1234", b"$)C", b"$(D"]],
        b"Content-Type: text/plain; charset=koi8-r\n",
        b"Content-Transfer-Encoding: quoted-printable\n\n",
        binascii.b2a_qp(RUSSIAN.encode()),
        JAPANESE.encode("iso2022_jp"),
        RUSSIAN.encode("koi8_r"),
        ORCHARD[:90],
    ]
    blocks = [b"".join(draw.choices(pieces, k=draw.randint(1, 40))) for _ in range(200)]
    tar = tar_of([b"a\0", tar_of([b"inner"], tarfile.GNU_FORMAT), b"b"], tarfile.PAX_FORMAT)
    assert all(dump(blocks + [tar[at:-end] for at in (0, 512, 1024) for end in (1, 9000, 18000)]))


def test_version_2_neither_writes_nor_reads_the_new_steps():
    for form in [binascii.b2a_qp(RUSSIAN.encode()), TEXTS["gbk"].encode("hz")]:
        assert dump([form], version=2)[0][0][0] == form
        text, side, literals = dump([form])[0][0]
        with pytest.raises(DecodeError, match="too new"):
            restore_bytes(text, SideStream(side), literals, version=2)
