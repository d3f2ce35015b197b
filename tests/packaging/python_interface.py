"""Runs inside the environment that has the wheel, with the tiny model as the default."""

import io
import os
import pickle
import signal
import threading
import unittest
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
        copy = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual(copy.code, driftzip.ErrorCode.TRUNCATED)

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

    def test_a_file_left_by_an_exception_does_not_look_whole(self):
        for mode, piece in [("wb", FERRY), ("wt", "text")]:
            with self.assertRaises(KeyError), driftzip.open("b.drz", mode) as file:
                file.write(piece)
                raise KeyError
            with driftzip.open("b.drz") as file:
                self.assertRaises(driftzip.DriftzipError, file.read)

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
