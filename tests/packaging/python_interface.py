"""Runs inside the environment that has the wheel, with the tiny model as the default."""

import copy
import io
import lzma
import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import unittest
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import driftzip
from support.hub import NAME, Hub
from support.product import FERRY, babble

LONG = babble(1_000_000)


class Interface(unittest.TestCase):
    def test_one_shot_calls_take_options_and_any_buffer(self):
        archive = driftzip.compress(bytearray(FERRY), preset=1, margin=0.4, prime=b"the sea")
        self.assertLess(len(archive), len(driftzip.compress(FERRY, model="none")))
        self.assertEqual(driftzip.decompress(memoryview(archive), prime=b"the sea"), FERRY)
        self.assertRaises(TypeError, driftzip.compress, "text")
        self.assertRaises(TypeError, driftzip.compress, 5)
        self.assertRaises(TypeError, driftzip.compress, FERRY, colour=True)

    def test_errors_carry_a_code_and_survive_pickling(self):
        with self.assertRaisesRegex(driftzip.DriftzipError, "^the archive is truncated") as caught:
            driftzip.decompress(driftzip.compress(FERRY)[:-1])
        unpickled = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual(unpickled.code, driftzip.ErrorCode.TRUNCATED)

    def test_files_in_text_and_binary_modes(self):
        for mode in ["wt", "at"]:
            with driftzip.open(Path("a.drz"), mode, encoding="utf-8") as file:
                file.write(FERRY.decode())
        with driftzip.open("a.drz", "rt", encoding="utf-8") as file:
            self.assertEqual(list(file), (2 * FERRY).decode().splitlines(keepends=True))
        with driftzip.open(io.BytesIO(Path("a.drz").read_bytes())) as file:
            self.assertEqual(file.seek(0, io.SEEK_END), 2 * len(FERRY))
            file.seek(4)
            self.assertEqual((file.read(5), file.tell()), (b"ferry", 9))
        self.assertRaises(FileExistsError, driftzip.open, "a.drz", "x")
        self.assertRaises(driftzip.DriftzipError, driftzip.open, "a.drz", "w", margin=-1)
        self.assertEqual(driftzip.decompress(Path("a.drz").read_bytes()), 2 * FERRY)

    def test_messages_and_lines(self):
        options = {"message": True, "model": os.environ["DRIFTZIP_MODEL"], "check": 16}
        context = driftzip.Context(**options)
        self.assertEqual(context.decompress(context.compress(FERRY[:40])), FERRY[:40])
        line = driftzip.DriftzipCompressor(lines=True, **options).compress(b"the sea\n")
        decompressor = driftzip.DriftzipDecompressor(lines=True, **options)
        with self.assertWarnsRegex(RuntimeWarning, "line 1 is left out"):
            self.assertEqual(decompressor.decompress(b"?\n" + line), b"the sea\n")
        self.assertRaises(driftzip.DriftzipError, decompressor.flush)

    def test_ranges_and_seeking_decode_only_the_groups_needed(self):
        text = babble(6000)
        archive = driftzip.compress(text, group=1000)
        self.assertEqual(driftzip.decompress(archive, range=(990, 20)), text[990:1010])
        self.assertEqual(driftzip.Context().decompress_range(archive, 5000), text[5000:])
        done = []
        with driftzip.open(io.BytesIO(archive), progress=lambda at, _: done.append(at)) as file:
            self.assertEqual((file.seek(0, io.SEEK_END), file.read(), done), (6000, b"", []))
            file.seek(-10, io.SEEK_END)
            self.assertEqual(file.read(), text[-10:])
            self.assertLess(max(done), len(archive) / 4)
            for start in [2999, 10, 1500, 1600, 0, 7000]:
                self.assertEqual(file.seek(start), min(start, 6000))
                self.assertEqual(file.read(300), text[start : start + 300])

    def test_a_seek_leaves_the_groups_after_it_alone_too(self):
        archive = driftzip.compress(LONG[:20_000], group=1000)
        done = []
        with driftzip.open(io.BytesIO(archive), progress=lambda at, _: done.append(at)) as file:
            file.seek(5500)
            self.assertEqual(file.read(10), LONG[5500:5510])
        self.assertLess(max(done), len(archive) / 10)

    def test_a_file_recovers(self):
        archive = bytearray(driftzip.compress(FERRY[:900], group=300))
        archive[len(archive) // 2] ^= 1
        pieces = []
        with (
            driftzip.open(io.BytesIO(archive), recover=True) as file,
            self.assertRaisesRegex(driftzip.DriftzipError, "bytes 300 to 599"),
        ):
            while piece := file.read1():
                pieces.append(piece)
        self.assertEqual(b"".join(pieces), FERRY[:300] + FERRY[600:900])

    def test_a_flush_leaves_the_frame_open_and_closing_makes_none(self):
        compressor, decompressor = driftzip.DriftzipCompressor(), driftzip.DriftzipDecompressor()
        flushed = compressor.compress(FERRY) + compressor.flush(driftzip.FLUSH_BLOCK)
        self.assertEqual((decompressor.decompress(flushed), decompressor.eof), (FERRY, False))
        for flushes in [False, True]:
            with driftzip.open("f.drz", "wt", encoding="utf-8") as file:
                print(FERRY.decode(), end="", file=file, flush=flushes)
                self.assertEqual(Path("f.drz").read_bytes(), flushed if flushes else b"")
            self.assertEqual(Path("f.drz").read_bytes() == driftzip.compress(FERRY), not flushes)

    def test_the_decompressor_stops_at_the_end_of_an_archive(self):
        archive = driftzip.compress(FERRY)
        for tail in [b"", b"tail", b"\0\0", archive]:
            decompressor = driftzip.DriftzipDecompressor()
            self.assertEqual(decompressor.decompress(archive[:-1]), b"")
            self.assertEqual((decompressor.eof, decompressor.needs_input), (False, True))
            self.assertEqual(decompressor.decompress(archive[-1:] + tail), FERRY)
            self.assertEqual((decompressor.eof, decompressor.needs_input), (True, False))
            self.assertEqual(decompressor.unused_data, tail)
        decompressor = driftzip.DriftzipDecompressor()
        decompressor.decompress(archive)
        self.assertRaises(EOFError, decompressor.decompress, b"more")
        self.assertRaises(driftzip.DriftzipError, decompressor.decompress, b"more")

    def test_max_length_bounds_the_output_and_the_work(self):
        # Decoding all of it would pass max_output.
        bomb = driftzip.compress(bytes(5_000_000), model="none")
        decompressor = driftzip.DriftzipDecompressor(max_output=300_000)
        self.assertEqual(decompressor.decompress(bomb, max_length=0), b"")
        self.assertEqual(decompressor.decompress(b"", 10), bytes(10))
        self.assertEqual((decompressor.eof, decompressor.needs_input), (False, False))

        for base64 in [False, True]:
            source = io.BytesIO(driftzip.compress(LONG, model="none", base64=base64))
            decompressor, pieces = driftzip.DriftzipDecompressor(), []
            while not decompressor.eof:
                data = source.read(5000) if decompressor.needs_input else b""
                self.assertTrue(data or not decompressor.needs_input)
                pieces.append(decompressor.decompress(data, 1 << 16))
            self.assertEqual((b"".join(pieces), max(map(len, pieces))), (LONG, 1 << 16))

    def test_one_decompressor_still_reads_joined_archives(self):
        for options in [{}, {"base64": True}]:
            joined = 3 * (driftzip.compress(FERRY, model="none", **options) + bytes(2))
            for size in [1, 100, len(joined)]:
                decompressor = driftzip.DriftzipDecompressor(**options)
                pieces = [joined[at : at + size] for at in range(0, len(joined), size)]
                decoded = b"".join(map(decompressor.decompress, [*pieces, b""]))
                self.assertEqual(decoded + decompressor.flush(), 3 * FERRY)
        decompressor = driftzip.DriftzipDecompressor()
        decompressor.decompress(driftzip.compress(FERRY) + b"tail")
        self.assertRaisesRegex(driftzip.DriftzipError, "trailing bytes", decompressor.flush)

    def test_lzmas_options_and_exceptions(self):
        for preset, level in [(0, 1), (2 | driftzip.PRESET_EXTREME, 9)]:
            archive = driftzip.compress(FERRY, preset=preset)
            self.assertEqual(archive, driftzip.compress(FERRY, level=level))
        default = driftzip.compress(FERRY, preset=driftzip.PRESET_DEFAULT)
        self.assertEqual(default, driftzip.compress(FERRY))
        self.assertRaises(driftzip.DriftzipError, driftzip.compress, FERRY, preset=10)
        self.assertRaises(EOFError, driftzip.open(io.BytesIO(archive[:-1])).read)
        compressor = driftzip.DriftzipCompressor()
        compressor.flush()
        self.assertRaises(ValueError, compressor.flush)

    def test_lzmas_defaults_and_checks_are_accepted(self):
        archive = driftzip.compress(FERRY)
        for check in [-1, lzma.CHECK_NONE, lzma.CHECK_CRC32, lzma.CHECK_CRC64]:
            self.assertEqual(driftzip.compress(FERRY, check=check, filters=None), archive)
        self.assertEqual(driftzip.decompress(archive, format=lzma.FORMAT_AUTO), FERRY)
        for wrong in [{"check": lzma.CHECK_SHA256}, {"filters": [{"id": lzma.FILTER_LZMA2}]}]:
            self.assertRaises(ValueError, driftzip.compress, FERRY, **wrong)

    def test_lzmas_number_for_xz_warns_that_it_means_version_1(self):
        with warnings.catch_warnings(action="error"):
            old = driftzip.compress(FERRY, format="1")
            self.assertEqual(driftzip.decompress(old, format=lzma.FORMAT_XZ), FERRY)
        for call in [
            lambda **options: self.assertEqual(driftzip.compress(FERRY, **options), old),
            lambda **options: driftzip.Context(**options).compress_each([FERRY]),
            lambda **options: driftzip.open(io.BytesIO(), "wt", **options),
            driftzip.DriftzipCompressor,
        ]:
            with self.assertWarnsRegex(UserWarning, "FORMAT_XZ.*version 1") as caught:
                call(format=lzma.FORMAT_XZ)
            self.assertEqual(caught.filename, __file__)

    def test_a_context_closes_and_frees_its_model(self):
        shutil.copy(os.environ["DRIFTZIP_MODEL"], "own.gguf")
        with driftzip.Context(model=b"own.gguf") as context:
            archive = context.compress(FERRY)
            self.assertIn("own.gguf", Path("/proc/self/maps").read_text())
        self.assertNotIn("own.gguf", Path("/proc/self/maps").read_text())
        self.assertRaisesRegex(ValueError, "closed", context.decompress, archive)

    def test_a_context_and_its_errors_travel_between_processes(self):
        self.assertEqual(copy.deepcopy(driftzip.Context()).compress(b""), driftzip.compress(b""))
        context = driftzip.Context(margin=0.4, prime=memoryview(b"the sea"))
        archive = context.compress(FERRY)
        for method in ["fork", "spawn"]:
            with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
                self.assertEqual(pool.submit(context.compress, FERRY).result(), archive)
                error = pool.submit(context.decompress, archive + archive[:-1]).exception()
            self.assertEqual((error.code, error.partial), (driftzip.ErrorCode.TRUNCATED, FERRY))

    def test_a_context_codes_many_inputs_at_once(self):
        texts = [FERRY, b"", bytearray(FERRY[:100])]
        for options in [{}, {"message": True, "model": "none"}]:
            context = driftzip.Context(**options)
            archives = context.compress_each(iter(texts))
            self.assertEqual(list(map(context.decompress, archives)), texts)
            self.assertEqual(context.decompress_each(archives), texts)
        context = driftzip.Context()
        archives = [context.compress(FERRY), b"no archive"]
        with self.assertRaises(driftzip.DriftzipError) as caught:
            context.decompress_each(archives)
        self.assertIn("index 1", caught.exception.__notes__[0])
        sound, failed = context.decompress_each(archives, return_exceptions=True)
        self.assertEqual((sound, failed.code), (FERRY, driftzip.ErrorCode.NOT_AN_ARCHIVE))
        self.assertRaises(TypeError, context.compress_each, FERRY)

    def test_fsspec_knows_the_suffix_whichever_is_imported_first(self):
        script = """
with fsspec.open("d.txt.drz", "wt", compression="infer") as file: file.write("one\\n")
file = fsspec.filesystem("file").open("d.txt.drz", "ab", compression="driftzip")
file.write(b"two\\n")
file.close()
with fsspec.open("d.txt.drz", "rt", compression="infer") as file: print(list(file))
"""
        for imports in ["import driftzip, fsspec", "import fsspec, driftzip"]:
            said = subprocess.check_output([sys.executable, "-c", imports + script], text=True)
            self.assertEqual(said, "['one\\n', 'two\\n']\n")
            self.assertEqual(driftzip.decompress(Path("d.txt.drz").read_bytes()), b"one\ntwo\n")

    def test_memory_is_limited_under_either_name(self):
        archive = driftzip.compress(FERRY)
        self.assertRaisesRegex(ValueError, "memory", driftzip.decompress, archive, memlimit=-1)
        self.assertEqual(driftzip.decompress(archive, memory="1G"), FERRY)
        for limit in [{"memory": "1M"}, {"memlimit": 1 << 20}]:
            with self.assertRaisesRegex(driftzip.DriftzipError, "--memory") as caught:
                driftzip.decompress(archive, **limit)
            self.assertEqual(caught.exception.code, driftzip.ErrorCode.LIMIT)

    def test_files_have_lzmas_attributes(self):
        for mode, reported in [("x", "wb"), ("a", "wb"), ("r", "rb")]:
            with driftzip.open("c.drz", mode) as file:
                self.assertEqual((file.name, file.mode), ("c.drz", reported))
                self.assertTrue(os.path.samestat(os.fstat(file.fileno()), os.stat("c.drz")))
            for call in [file.fileno, file.readable, file.writable, file.seekable, file.tell]:
                self.assertRaises(ValueError, call)
        self.assertRaises(TypeError, driftzip.open, 1.5)

    def test_progress_is_reported_and_may_raise(self):
        seen = []
        driftzip.compress(FERRY, progress=lambda done, total: seen.append(done))
        self.assertEqual(seen[-1], len(FERRY))
        self.assertRaises(ZeroDivisionError, driftzip.compress, FERRY, progress=lambda *_: 1 / 0)

    def test_ctrl_c_stops_a_call_early(self):
        seen = []

        def note(done, total):
            if not seen:
                threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
            seen.append(done)

        self.assertRaises(KeyboardInterrupt, driftzip.compress, LONG, progress=note)
        self.assertLess(seen[-1], len(LONG))

    def test_other_threads_run_during_a_call(self):
        # The model comes from a thread of this process, so a call that kept the GIL would hang.
        model = Path(os.environ["DRIFTZIP_MODEL"]).read_bytes()
        with Hub(model) as hub, mock.patch.dict(os.environ, hub.variables("hf")):
            archive = driftzip.compress(FERRY, model=NAME)
        self.assertEqual(len(hub.requests), 1)
        self.assertEqual(driftzip.decompress(archive), FERRY)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    unittest.main()
