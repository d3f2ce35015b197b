"""Release 2's Python names and arguments, and what each does.

Runs in an empty folder, inside the environment that has the wheel, with the tiny model as the
default. Neither `driftzip-cluster` nor the rescue decoder writes JSON, so they have no keys.
"""

import contextlib
import inspect
import io
import os
import pickle
import pkgutil
import subprocess
import unittest
from pathlib import Path
from unittest import mock

import driftzip
from distributed import Client
from driftzip import cluster, cluster_command
from support.product import DRIFTZIP, FERRY, ORCHARD, TINY, babble

# Each callable's arguments in order. "=" gives a default, and "*" starts the keyword-only ones.
SIGNATURES = {
    "compress": "data **",
    "decompress": "data **",
    "open": "filename mode='rb' * encoding=None errors=None newline=None **",
    "Context": "**",
    "Context.compress": "self data",
    "Context.decompress": "self data",
    "Context.decompress_range": "self data start length=None",
    "DriftzipCompressor": "**",
    "DriftzipCompressor.compress": "self data",
    "DriftzipCompressor.flush": "self mode=2",
    "DriftzipDecompressor": "**",
    "DriftzipDecompressor.decompress": "self data max_length=-1",
    "DriftzipDecompressor.flush": "self",
    "DriftzipError": "message code",
    "DriftzipFile": "filename mode='r' **",
    "DriftzipFile.read": "self size=-1",
    "DriftzipFile.read1": "self size=-1",
    "DriftzipFile.readline": "self size=-1",
    "DriftzipFile.peek": "self size=0",
    "DriftzipFile.seek": "self offset whence=0",
    "DriftzipFile.write": "self data",
    **{
        f"DriftzipFile.{name}": "self"
        for name in ["tell", "flush", "close", "fileno", "readable", "writable", "seekable"]
    },
    "cluster.compress": "client source target block_size=131072 **",
    "cluster.decompress": "client source target **",
}
CONSTANTS = {"FLUSH_BLOCK": 1, "FLUSH_FRAME": 2, "PRESET_DEFAULT": 5, "PRESET_EXTREME": 1 << 31}
OPTIONS = """model coder margin mismatch weights format level preset lanes mix prime buckets
    bucket_code seed bare base64 message lines check group range recover threads cpu batch
    flash_attn cache_type precision gpu_layers repair_budget max_output memory memlimit progress"""
ERROR_CODES = """INVALID_OPTION NOT_AN_ARCHIVE TOO_NEW TRUNCATED DAMAGED MISSING_MODEL WRONG_MODEL
    WRONG_PRIME DRIFT LIMIT ENGINE IO CANCELLED"""
TEXT = babble(900)


def program(*words, data=TEXT):
    return subprocess.check_output([DRIFTZIP, *words], input=data)


class Names(unittest.TestCase):
    def test_calls_bind_as_they_did(self):
        for name, words in SIGNATURES.items():
            with self.subTest(name):
                self.check(inspect.signature(pkgutil.resolve_name(f"driftzip.{name}")), words)

    def check(self, signature, words):
        by_position, _, by_name = words.removesuffix("**").partition("*")
        names = [word.partition("=")[0] for word in by_position.split()]
        self.assertEqual(list(signature.bind(*names).arguments), names)
        for word in by_position.split() + by_name.split():
            name, optional, default = word.partition("=")
            if optional:
                self.assertEqual(repr(signature.parameters[name].default), default)
        options = OPTIONS.split() if words.endswith("**") else []
        signature.bind(**dict.fromkeys(names + options))

    def test_names_constants_and_error_codes(self):
        classes = {name.split(".")[0] for name in SIGNATURES} - {"cluster"}
        self.assertLessEqual({*classes, *CONSTANTS, "ErrorCode", "Options"}, set(driftzip.__all__))
        self.assertEqual({name: getattr(driftzip, name) for name in CONSTANTS}, CONSTANTS)
        self.assertLessEqual(set(OPTIONS.split()), set(driftzip.Options.__annotations__))
        codes = [driftzip.ErrorCode[name] for name in ERROR_CODES.split()]
        self.assertEqual(codes, list(range(1, 14)))
        self.assertEqual(cluster.BLOCK_SIZE, 131072)
        self.assertRegex(driftzip.__version__, r"^\d+\.\d+\.\d+")


class Effects(unittest.TestCase):
    def assert_fails(self, code, call, *arguments, **options):
        with self.assertRaises(driftzip.DriftzipError) as caught:
            call(*arguments, **options)
        self.assertEqual(caught.exception.code, driftzip.ErrorCode[code])
        return caught.exception

    def test_an_option_changes_the_archive_as_its_flag_does(self):
        Path("prime").write_bytes(ORCHARD)
        bucket, message = {"coder": "bucket"}, {"message": True, "model": TINY}
        as_message = f"--message --model {TINY}"
        for base, option, flags in [
            ({}, {"model": "none"}, "--model none"),
            ({}, bucket, "--coder bucket"),
            ({}, {"coder": "pmatic"}, "--coder pmatic"),
            ({"batch": 1}, {"coder": "arithmetic"}, "--batch 1 --coder arithmetic"),
            ({}, {"margin": 0.4}, "--margin 0.4"),
            ({}, {"mismatch": 1.5}, "--mismatch 1.5"),
            ({}, {"format": 1}, "--format 1"),
            ({"format": 1}, {"format": 2}, "--format 2"),
            ({}, {"level": 1}, "-1"),
            ({}, {"preset": 0}, "-1"),
            ({}, {"preset": 1 | driftzip.PRESET_EXTREME}, "-9"),
            ({}, {"lanes": 3}, "--lanes 3"),
            ({}, {"mix": False}, "--no-mix"),
            ({}, {"prime": ORCHARD}, "--prime prime"),
            (bucket, {"buckets": "geometric:4"}, "--coder bucket --buckets geometric:4"),
            (bucket, {"bucket_code": "huffman"}, "--coder bucket --bucket-code huffman"),
            (bucket, {"seed": 7}, "--coder bucket --seed 7"),
            ({}, {"bare": True}, "--bare"),
            ({}, {"base64": True}, "--base64"),
            ({}, {"group": 300}, "--group 300"),
            ({"group": 300}, {"group": "1K"}, "--group 1K"),
            ({}, message, as_message),
            (message, {"lines": True}, f"{as_message} --lines"),
            (message, {"check": 24}, f"{as_message} --check 24"),
        ]:
            with self.subTest(flags):
                text = TEXT[:40] + b"\n" if "message" in flags or flags == "-9" else TEXT
                archive = driftzip.compress(text, **base | option)
                self.assertNotEqual(archive, driftzip.compress(text, **base))
                self.assertEqual(archive, program(*flags.split(), data=text))
                self.assertEqual(driftzip.decompress(archive, **base | option), text)
        self.assertEqual(driftzip.compress(TEXT, format=1)[:2], b"\xf7\xd1")

    def test_the_setup_s_options_reach_the_library(self):
        archive = driftzip.compress(TEXT)
        setup = {"threads": 1, "batch": 8, "flash_attn": False, "cache_type": "f32"}
        setup |= {"precision": "f32", "gpu_layers": 0, "repair_budget": 0, "weights": "float"}
        self.assertEqual(driftzip.decompress(archive, **setup), TEXT)
        for name in [*setup, "cpu"]:
            error = self.assert_fails("INVALID_OPTION", driftzip.Context, **{name: "wrong"})
            self.assertIn(name.replace("_", "-"), str(error))
        unset = dict.fromkeys(OPTIONS.split())
        self.assertEqual(driftzip.compress(TEXT, **unset), archive)

    def test_the_options_for_decoding(self):
        archive = driftzip.compress(TEXT, group=300)
        self.assertEqual(driftzip.decompress(archive, range=(290, 20)), TEXT[290:310])
        self.assertEqual(driftzip.decompress(archive, range=(800, None)), TEXT[800:])
        self.assertEqual(driftzip.Context().decompress_range(archive, 5, 7), TEXT[5:12])
        self.assertRaises(ValueError, driftzip.Context().decompress_range, archive, -1)
        for limit in [{"max_output": 899}, {"memory": "1M"}, {"memlimit": 1 << 20}]:
            self.assert_fails("LIMIT", driftzip.decompress, archive, **limit)
        seen = []
        driftzip.compress(TEXT, progress=lambda *counts: seen.append(counts))
        self.assertEqual(seen[-1], (len(TEXT), 0))

        damaged, pieces = bytearray(archive), []
        damaged[len(archive) // 2] ^= 1
        with driftzip.open(io.BytesIO(damaged), recover=True) as file:
            self.assert_fails("DAMAGED", pieces.extend, iter(file.read1, b""))
        self.assertEqual(b"".join(pieces), TEXT[:300] + TEXT[600:])

    def test_exceptions(self):
        archive = driftzip.compress(TEXT, prime=ORCHARD)
        self.assert_fails("WRONG_PRIME", driftzip.decompress, archive)
        self.assert_fails("NOT_AN_ARCHIVE", driftzip.decompress, FERRY)
        for kind, error in [
            (EOFError, self.assert_fails("TRUNCATED", driftzip.decompress, archive[:-1])),
            (ValueError, self.assert_fails("INVALID_OPTION", driftzip.compress, TEXT, level=10)),
        ]:
            copy = pickle.loads(pickle.dumps(error))
            self.assertIsInstance(copy, kind)
            self.assertEqual((str(copy), copy.code), (str(error), error.code))
        self.assertRaises(TypeError, driftzip.compress, TEXT, colour=True)
        lines = driftzip.DriftzipDecompressor(message=True, lines=True, model="none")
        self.assertWarns(RuntimeWarning, lines.decompress, b"?\n")

    def test_coding_in_pieces(self):
        compressor, decompressor = driftzip.DriftzipCompressor(), driftzip.DriftzipDecompressor()
        start = compressor.compress(TEXT) + compressor.flush(driftzip.FLUSH_BLOCK)
        self.assertEqual(decompressor.decompress(start, 10), TEXT[:10])
        self.assertEqual((decompressor.needs_input, decompressor.eof), (False, False))
        self.assertEqual(decompressor.decompress(b""), TEXT[10:])
        self.assertEqual((decompressor.needs_input, decompressor.eof), (True, False))
        rest = compressor.compress(b"end") + compressor.flush(driftzip.FLUSH_FRAME)
        self.assertEqual(decompressor.decompress(rest + start + rest), b"end")
        self.assertEqual((decompressor.eof, decompressor.unused_data), (True, start + rest))
        self.assertEqual(decompressor.flush(), TEXT + b"end")

    def test_files(self):
        with driftzip.open("a.drz", "xt", encoding="ascii", errors="replace", newline="\r\n") as f:
            self.assertIsInstance(f, io.TextIOWrapper)
            f.write("é\n")
        with driftzip.DriftzipFile(Path("a.drz"), "a") as file:
            self.assertIsInstance(file, io.BufferedIOBase)
            self.assertEqual((file.write(TEXT), file.tell(), file.mode), (900, 900, "wb"))
            self.assertEqual((file.readable(), file.writable()), (False, True))
            before = os.fstat(file.fileno()).st_size
            file.flush()
            self.assertGreater(os.stat(file.name).st_size, before)
        with driftzip.open(b"a.drz") as file:
            self.assertEqual((file.mode, file.seekable(), file.peek()[:1]), ("rb", True, b"?"))
            self.assertEqual((file.readline(), file.read1(2)), (b"?\r\n", TEXT[:2]))
            self.assertEqual((file.seek(3, 1), file.read(4)), (8, TEXT[5:9]))
            self.assertEqual((file.seek(-4, 2), file.read()), (899, TEXT[-4:]))
        self.assertTrue(file.closed)


class Cluster(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
        place["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
        client = Client(processes=False, n_workers=1, threads_per_worker=1, memory_limit=0, **place)
        cls.client = cls.enterClassContext(client)

    def command(self, words, status=0):
        """What `driftzip-cluster` says."""
        words = ["driftzip-cluster", "--scheduler", self.client.scheduler.address, *words.split()]
        with mock.patch("sys.argv", words), contextlib.redirect_stderr(io.StringIO()) as said:
            self.assertEqual(cluster_command.main(), status, said.getvalue())
        return said.getvalue()

    def test_the_functions(self):
        archive, back = io.BytesIO(), io.BytesIO()
        cluster.compress(self.client, io.BytesIO(TEXT), archive, 300, margin=0.4)
        self.assertEqual(archive.getvalue(), driftzip.compress(TEXT, group=300, margin=0.4))
        cluster.decompress(self.client, io.BytesIO(archive.getvalue()), back)
        self.assertEqual(back.getvalue(), TEXT)

    def test_a_flag_changes_the_archive_as_it_does_in_driftzip(self):
        Path("text").write_bytes(TEXT)
        Path("prime").write_bytes(ORCHARD)
        usual = program()
        for flags in [
            *["--model none", "--format 1", "--coder pmatic", "--margin 0.4", "--mismatch 1.5"],
            *["--level 1", "--lanes 3", "--group 300", "--block-size 300", "--prime prime"],
            "--no-mix",
        ]:
            with self.subTest(flags):
                self.command(f"text --output out --force {flags}")
                same = flags.replace("--block-size", "--group").replace("--level ", "-").split()
                self.assertEqual(Path("out").read_bytes(), program(*same))
                self.assertNotEqual(Path("out").read_bytes(), usual)

    def test_the_other_flags(self):
        Path("b.drz").write_bytes(driftzip.compress(TEXT))
        self.assertIn("100%", self.command("-d b.drz -o b --resume --progress"))
        self.assertEqual(Path("b").read_bytes(), TEXT)
        self.assertIn("already exists", self.command("--decompress b.drz -o b", 1))
        self.assertIn("limit", self.command("-d -f b.drz -o b --max-output 899", 1))
        Path("b.partial").write_bytes(b"notes")
        self.assertIn("in the way", self.command("-d -f b.drz -o b --resume", 1))
        for name in ["weights", "repair-budget"]:
            self.assertIn(name, self.command(f"b -o c --{name} wrong", 2))
        with mock.patch("distributed.LocalCluster", side_effect=OSError("no cluster")) as local:
            with mock.patch("sys.argv", ["driftzip-cluster", "b", "-o", "c", "--workers", "3"]):
                self.assertEqual(cluster_command.main(), 1)
            self.assertEqual(local.call_args.kwargs["n_workers"], 3)


if __name__ == "__main__":
    unittest.main()
