"""Reading and seeking in files that are sound, damaged or growing. Runs as python_interface.py."""

import gc
import io
import random
import shutil
import unittest
from pathlib import Path

import driftzip
from driftzip import DriftzipError
from support.product import babble

LINES = b"".join(b"line %05d\n" % number for number in range(6000))
SOUND = LINES[:30_000] + LINES[31_000:]


def damaged(text, group, lost, **options):
    """An archive with a wrong byte in the group that starts at `lost`."""
    compressor = driftzip.DriftzipCompressor(group=group, **options)
    archive = bytearray(compressor.compress(text[: lost + group + 1]))
    archive[-10] ^= 1
    return bytes(archive + compressor.compress(text[lost + group + 1 :]) + compressor.flush())


DAMAGED = damaged(LINES, 1000, 30_000, model="none")


def read_into(file):
    buffer = bytearray(7000)
    return buffer[: file.readinto(buffer)]


class Recovering(unittest.TestCase):
    def test_every_way_of_reading_gives_the_sound_bytes_and_then_the_error(self):
        # The second archive's text ends inside a line.
        cut = driftzip.compress(LINES, model="none", group=1000)[:-3]
        for archive, sound in [(DAMAGED, SOUND), (cut, LINES[:65_000])]:
            for mode, empty in [("rb", b""), ("rt", "")]:
                ways = [
                    lambda file: file.read(),
                    lambda file: file.read(7000),
                    lambda file: file.readline(),
                    lambda file, empty=empty: empty.join(file.readlines()),
                    next,
                ]
                for way in ways + ([read_into, lambda file: file.read1()] if mode == "rb" else []):
                    got = []
                    with (
                        driftzip.open(io.BytesIO(archive), mode, recover=True) as file,
                        self.assertRaisesRegex(DriftzipError, "Lost"),
                    ):
                        while piece := way(file):
                            got.append(piece)
                    self.assertEqual(empty.join(got), sound if mode == "rb" else sound.decode())

    def test_copyfileobj(self):
        copy = io.BytesIO()
        with driftzip.open(io.BytesIO(DAMAGED), recover=True) as file:
            self.assertRaises(DriftzipError, shutil.copyfileobj, file, copy)
        self.assertEqual(copy.getvalue(), SOUND)

    def test_one_read_does_not_hide_the_loss(self):
        for mode in ["rb", "rt"]:
            with (
                self.assertRaisesRegex(DriftzipError, "bytes 30000 to 30999"),
                driftzip.open(io.BytesIO(DAMAGED), mode, recover=True) as file,
            ):
                got = file.read()
            self.assertEqual((len(got), file.closed), (len(SOUND), True))
            with self.assertWarnsRegex(RuntimeWarning, "bytes 30000 to 30999"):
                driftzip.open(io.BytesIO(DAMAGED), mode, recover=True).read()
                gc.collect()
            with (
                self.assertRaises(KeyError),
                driftzip.open(io.BytesIO(DAMAGED), mode, recover=True) as file,
            ):
                raise KeyError(file.read())

    def test_sound_lines_of_messages_come_first_too(self):
        options = {"message": True, "lines": True, "model": "none"}
        packed = driftzip.compress(b"one\ntwo\n", **options)
        with driftzip.open(io.BytesIO(b"?\n" + packed), **options) as file:
            with self.assertWarns(RuntimeWarning):
                self.assertEqual(file.read(), b"one\ntwo\n")
            self.assertRaises(DriftzipError, file.read)

    def test_the_error_of_a_single_call_holds_the_sound_bytes(self):
        with self.assertRaises(DriftzipError) as caught:
            driftzip.decompress(DAMAGED, recover=True)
        self.assertEqual(caught.exception.partial, SOUND)
        decompressor = driftzip.DriftzipDecompressor(recover=True)
        start = decompressor.decompress(DAMAGED, 10)
        with self.assertRaises(DriftzipError) as caught:
            decompressor.flush()
        self.assertEqual(start + caught.exception.partial, SOUND)

    def test_without_recover_a_read_raises_at_once_and_consumes_nothing(self):
        with driftzip.open(io.BytesIO(DAMAGED)) as file:
            self.assertRaises(DriftzipError, file.read)
            self.assertEqual(file.read(30_000), LINES[:30_000])
            self.assertRaises(DriftzipError, file.read, 1)

    def test_seeking_counts_the_recovered_bytes(self):
        with driftzip.open(io.BytesIO(DAMAGED), recover=True) as file:
            self.assertEqual(file.seek(-11, io.SEEK_END), len(SOUND) - 11)
            self.assertEqual(file.read(), SOUND[-11:])
            self.assertRaises(DriftzipError, file.read)


class Seeking(unittest.TestCase):
    def test_wrong_arguments(self):
        with driftzip.open(io.BytesIO(driftzip.compress(b"text"))) as file:
            for whence in [-1, 3, 4]:
                self.assertRaises(ValueError, file.seek, 0, whence)
            self.assertRaises(TypeError, file.seek, 1.5)

    def test_recent_bytes_are_not_decoded_again(self):
        text, calls = babble(4000), []
        archive = driftzip.compress(text, group=1000)
        with driftzip.open(io.BytesIO(archive), progress=lambda *_: calls.append(1)) as file:
            for start in [900, 2900]:
                file.seek(start)
                file.read(100)
            calls.clear()
            for start in [2800, 10, 2000, 900]:
                file.seek(start)
                self.assertEqual(file.read(100), text[start : start + 100])
        self.assertEqual(calls, [])

    def test_a_seek_passes_damage_as_a_range_does(self):
        self.assertEqual(driftzip.Context().decompress_range(DAMAGED, 31_000), LINES[31_000:])
        generator = random.Random(1)
        with driftzip.open(io.BytesIO(DAMAGED)) as file:
            self.assertEqual((file.seek(0, io.SEEK_END), file.read()), (len(LINES), b""))
            for start in [29_990, 31_000, 30_000, 30_999, *generator.sample(range(66_000), 60)]:
                self.assertEqual(file.seek(start), start)
                if 29_900 < start < 31_000:
                    self.assertRaises(DriftzipError, file.read, 100)
                else:
                    self.assertEqual(file.read(100), LINES[start : start + 100])
        with driftzip.open(io.BytesIO(DAMAGED), range=(40_000, 50)) as file:
            self.assertEqual(file.read(), LINES[40_000:40_050])

    def test_no_damage_makes_a_seek_give_wrong_bytes(self):
        generator = random.Random(2)
        text = generator.randbytes(6000)
        frames = [
            driftzip.compress(text[at : at + 2000], model="none", group=500)
            for at in [0, 2000, 4000]
        ]
        for _ in range(150):
            archive = bytearray(b"".join(frames))
            at = generator.randrange(len(archive))
            archive[at : at + generator.choice([1, 30, 600])] = generator.choice([b"", b"?"])
            with driftzip.open(io.BytesIO(archive)) as file:
                for start in generator.sample(range(6000), 6):
                    try:
                        expected = driftzip.Context().decompress_range(archive, start, 200)
                    except DriftzipError:
                        expected = None
                    try:
                        file.seek(start)
                        got = file.read(200)
                    except DriftzipError:
                        got = None
                    self.assertEqual(got, expected)
                    self.assertIn(got, [None, text[start : start + 200]])

    def test_a_seek_sees_what_was_appended(self):
        path = Path("growing.drz")
        path.write_bytes(driftzip.compress(b"one "))
        with driftzip.open(path) as file:
            self.assertEqual((file.read(), file.seek(0, io.SEEK_END)), (b"one ", 4))
            with driftzip.open(path, "a") as appender:
                appender.write(b"two ")
                appender.flush()
                self.assertEqual((file.seek(4), file.read(4)), (4, b"two "))
                self.assertRaises(EOFError, file.read)
                appender.write(b"three")
            self.assertEqual((file.seek(8), file.read()), (8, b"three"))
            self.assertEqual(file.seek(0, io.SEEK_END), 13)
            self.assertEqual((file.seek(0), file.read()), (0, b"one two three"))

    def test_a_file_too_long_to_keep_in_memory(self):
        text = b"".join(bytes([n]) * 250_000 for n in range(80))
        with driftzip.open(io.BytesIO(driftzip.compress(text, model="none"))) as file:
            self.assertTrue(file.read() == text)
            for start in [249_999, len(text) - 3, 1_249_999]:
                self.assertEqual((file.seek(start), file.read(2)), (start, text[start:][:2]))

    def test_reading_goes_on_after_ctrl_c(self):
        text, interrupts = babble(3000), [KeyboardInterrupt]

        def interrupt_once(done, _total):
            if done > 500 and interrupts:
                raise interrupts.pop()

        archive = driftzip.compress(text, group=1000)
        with driftzip.open(io.BytesIO(archive), progress=interrupt_once) as file:
            self.assertRaises(KeyboardInterrupt, file.read)
            self.assertEqual(file.read(), text)


if __name__ == "__main__":
    unittest.main()
