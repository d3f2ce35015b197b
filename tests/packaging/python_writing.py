"""What is written is kept, however the writer ends. Runs as python_interface.py."""

import errno
import io
import os
import random
import resource
import signal
import subprocess
import sys
import threading
import unittest
import warnings
from pathlib import Path
from unittest import mock

import driftzip
from driftzip import DriftzipError
from support.product import FERRY, babble

PATH = Path("a.drz")
OLD = driftzip.compress(b"old ")


def text_of(path=PATH):
    return driftzip.decompress(path.read_bytes())


def run(script, status=0):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (status, ""), done


def append(data, **options):
    with driftzip.open(PATH, "a", **options) as file:
        file.write(data)


class Endings(unittest.TestCase):
    def test_the_end_of_the_program_finishes_the_archive(self):
        for script in [
            "with driftzip.open('a.drz', 'wt') as file: file.write(text); sys.exit(0)",
            "file = driftzip.open('a.drz', 'wt'); file.write(text)\ndef cycle(): pass",
            "file = driftzip.open('a.drz', 'a'); file.write(text.encode()); file.me = file",
            "driftzip.open(open('a.drz', 'wb'), 'wt').write(text)",
        ]:
            PATH.unlink(missing_ok=True)
            run(f"import driftzip, sys; text = {FERRY.decode()!r}\n{script}")
            self.assertEqual(text_of(), FERRY)

    def test_an_interrupted_call_keeps_its_bytes_and_the_file_can_go_on(self):
        text = babble(2500)
        for options in [{"group": 1000}, {"base64": True}, {"format": "1"}]:
            for stop_at in [1, 2, 5, 9]:
                calls = []

                def interrupt(*_, calls=calls, stop_at=stop_at):
                    calls.append(1)
                    if len(calls) == stop_at:
                        raise KeyboardInterrupt

                file, interrupts = driftzip.open(PATH, "w", progress=interrupt, **options), 0
                for call, *data in [
                    (file.write, text),
                    (file.flush,),
                    (file.write, b"!"),
                    (file.close,),
                ]:
                    try:
                        call(*data)
                    except KeyboardInterrupt:
                        interrupts += 1
                self.assertEqual((interrupts, text_of()), (int(len(calls) >= stop_at), text + b"!"))

    def test_ctrl_c_at_any_line_of_the_writer_leaves_a_whole_archive(self):
        def interrupt_at(number):
            def trace(frame, _event, _argument):
                nonlocal number
                if not frame.f_code.co_filename.endswith("_writer.py"):
                    return None
                if (number := number - 1) == 0:
                    raise KeyboardInterrupt
                return trace

            return trace

        for number in range(1, 45):
            PATH.write_bytes(OLD)
            with (
                self.assertRaises(KeyboardInterrupt),
                driftzip.open(PATH, "a", model="none", group=100) as file,
            ):
                file.write(FERRY[:250])
                sys.settrace(interrupt_at(number))
                for start in range(250, 1000, 150):
                    file.write(FERRY[start : start + 150])
            self.assertIn(text_of(), [b"old " + FERRY[:end] for end in range(250, 1001, 150)])

    def test_a_signal_handler_may_close_the_file_during_a_write(self):
        def stop(*_):
            file.close()
            sys.exit(0)

        self.addCleanup(signal.signal, signal.SIGUSR1, signal.signal(signal.SIGUSR1, stop))
        signals = [signal.SIGUSR1]
        file = driftzip.open(
            PATH,
            "wt",
            group=100,
            progress=lambda *_: signals and signal.raise_signal(signals.pop()),
        )
        self.assertRaises(SystemExit, file.write, FERRY.decode())
        self.assertEqual((file.closed, text_of()), (True, FERRY))

    def test_a_model_that_fails_to_load_costs_no_text(self):
        with (
            mock.patch.dict(os.environ, HF_HUB_OFFLINE="1", HF_HUB_CACHE="empty"),
            self.assertRaises(DriftzipError),
            driftzip.open(PATH, "w", model="distilgpt2") as file,
        ):
            file.write(FERRY)
        self.assertEqual(text_of(), FERRY)

    def test_a_bare_message_that_is_too_long_leaves_no_part_of_itself(self):
        with (
            self.assertRaisesRegex(ValueError, "128 KiB"),
            driftzip.open(PATH, "w", bare=True) as f,
        ):
            f.write(bytes(140_000))
        self.assertEqual(PATH.read_bytes(), b"")

    def test_a_file_that_takes_a_few_bytes_at_a_time(self):
        class Slow(io.BytesIO):
            def write(self, data):
                return super().write(data[:7])

        with driftzip.open(target := Slow(), "w") as file:
            file.write(FERRY)
        self.assertEqual(driftzip.decompress(target.getvalue()), FERRY)

    def test_a_wrong_encoding_leaves_the_old_file(self):
        PATH.write_bytes(OLD)
        self.assertRaises(LookupError, driftzip.open, PATH, "wt", encoding="runes")
        self.assertEqual(text_of(), b"old ")


class Appending(unittest.TestCase):
    def setUp(self):
        PATH.write_bytes(OLD)
        self.enterContext(warnings.catch_warnings(action="error"))

    def test_after_a_kill_the_archive_is_ended_and_goes_on(self):
        for options in [{}, {"base64": True}, {"group": 4}]:
            PATH.unlink()
            run(
                f"import driftzip, os; file = driftzip.open('a.drz', 'a', **{options})\n"
                "file.write(b'kept'); file.flush(); file.write(b'?'); os.kill(os.getpid(), 9)",
                status=-9,
            )
            with self.assertWarnsRegex(RuntimeWarning, "has no end"):
                append(b" new", **options)
            self.assertEqual(text_of(), b"kept new")

    def test_an_archive_that_no_reader_could_pass_is_left_alone(self):
        compressor = driftzip.DriftzipCompressor(format="1")
        unfinished = compressor.compress(FERRY) + compressor.flush(driftzip.FLUSH_BLOCK)
        whole = driftzip.compress(FERRY)
        flipped = whole[:50] + bytes([whole[50] ^ 1]) + whole[51:]
        for archive in [whole[:-1], OLD + whole[:1], flipped + OLD, whole + b"note", unfinished]:
            PATH.write_bytes(archive)
            self.assertRaisesRegex(DriftzipError, "nothing was appended", driftzip.open, PATH, "at")
            self.assertEqual(PATH.read_bytes(), archive)

    def test_binary_and_base64_are_not_mixed(self):
        self.assertRaisesRegex(ValueError, "base64=False", append, b"new", base64=True)
        PATH.write_bytes(driftzip.compress(b"old ", base64=True))
        self.assertRaisesRegex(ValueError, "base64=True", append, b"new")

    def test_padding_and_other_files_can_be_appended_to(self):
        PATH.write_bytes(OLD + bytes(100))
        append(b"new")
        self.assertEqual(text_of(), b"old new")
        PATH.write_bytes(b"header\n")
        self.assertWarnsRegex(RuntimeWarning, "no archive", append, b"new")
        self.assertEqual(driftzip.decompress(PATH.read_bytes()[7:]), b"new")
        self.assertWarnsRegex(RuntimeWarning, "not empty", append, b"new", bare=True)

    def test_a_line_of_messages_that_has_no_end_gets_one(self):
        options = {"message": True, "lines": True, "model": "none"}
        PATH.write_bytes(driftzip.compress(b"one\n", **options).rstrip())
        append(b"two\n", **options)
        self.assertEqual(driftzip.decompress(PATH.read_bytes(), **options), b"one\ntwo\n")

    def test_a_full_disk_does_not_spoil_the_file(self):
        pieces = [random.Random(seed).randbytes(100) for seed in range(4)]
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        for room in range(1, 400, 5):
            PATH.write_bytes(OLD)
            flushed = 0
            resource.setrlimit(resource.RLIMIT_FSIZE, (len(OLD) + room, limits[1]))
            try:
                with self.assertRaises(OSError), driftzip.open(PATH, "a", model="none") as file:
                    for piece in pieces:
                        file.write(piece)
                        file.flush()
                        flushed += 1
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            # The frame's end needs some bytes, for which the last block may have to go.
            kept = [b"old " + b"".join(pieces[:count]) for count in [flushed, max(0, flushed - 1)]]
            self.assertIn(text_of(), kept)

    def test_appenders_take_turns(self):
        with driftzip.open(PATH, "a") as first:
            first.write(b"one ")
            first.flush()
            self.assertRaisesRegex(OSError, "close that one", append, b"spoils")
            second = driftzip.open(PATH, "a")
            second.write(b"three")
            closing = threading.Thread(target=second.close)
            closing.start()
            first.write(b"two ")
        closing.join()
        self.assertEqual(text_of(), b"old one two three")

    def test_a_file_system_without_locks(self):
        with mock.patch("fcntl.flock", side_effect=OSError(errno.ENOLCK, "no locks")):
            append(b"new")
        self.assertEqual(text_of(), b"old new")


if __name__ == "__main__":
    unittest.main()
