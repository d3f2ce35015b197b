"""The same random operations on a file of ours and on one of lzma's give the same results.

Runs as python_interface.py. A failure names its seed.
"""

import contextlib
import functools
import gc
import io
import lzma
import random
import sys
import unittest
from pathlib import Path

import driftzip
from support.product import FERRY

WORDS = [*FERRY.decode().split()[:200], "\n", "\n", "\r\n", "\r", "é", "паром", "渡し船"]


def outcome(call, *arguments):
    """What a call returns, or the built-in class of what it raises."""
    try:
        return call(*arguments)
    except Exception as error:
        return next(kind for kind in type(error).__mro__ if kind.__module__ in ("builtins", "io"))


def read_into(file, size):
    buffer = bytearray(size)
    return buffer[: file.readinto(buffer)]


def read_by_read1(file, size):
    """How much one `read1` or `peek` gives is up to the file."""
    data = b""
    while len(data) < size and (piece := file.read1(size - len(data))):
        data += piece
    return data, file.peek(size)[:1]


def come_back(file, size):
    place = file.tell()
    text = file.read(size)
    file.seek(place)
    return text, file.read(size)


def draw_operation(generator, mode, most):
    """A function of a file. Most suit the mode, and some must be refused."""
    size, binary = generator.choice([0, 1, 5, 100, generator.randrange(most)]), "t" not in mode
    text = " ".join(generator.choices(WORDS, k=size // 5))
    data = generator.choice([bytes, bytearray, memoryview])(text.encode()) if binary else text
    offset, whence = generator.randrange(-most, 3 * most), generator.choice([0, 0, 1, 2, 3])
    writing = [
        *3 * [lambda file: file.write(data)],
        lambda file: file.writelines([data, data]),
        lambda file: file.closed or file.flush(),  # lzma alone lets a closed file be flushed.
        lambda file: file.write(text if binary else text.encode()),
    ]
    reading = [
        lambda file: file.read(size),
        lambda file: file.read(),
        lambda file: file.readline(),
        lambda file: file.readline(size),
        lambda file: file.readlines(size),
        lambda file: next(file, None),
        lambda file: file.seek(0),
    ]
    if binary:
        writing.append(lambda file: file.tell())
        reading += [
            *3 * [lambda file: file.seek(offset, whence)],
            lambda file: file.tell(),
            lambda file: read_into(file, size),
            lambda file: read_by_read1(file, size),
        ]
    else:
        reading.append(lambda file: come_back(file, size))
    asking = [lambda file: (file.readable(), file.writable(), file.seekable(), file.closed)]
    suitable = reading if mode[0] == "r" else writing
    return generator.choice(suitable if generator.random() < 0.9 else reading + writing + asking)


def leave_by_raising(kind):
    def leave(open_file, work):
        with contextlib.suppress(kind), open_file() as file:
            work(file)
            raise kind

    return leave


def leave_normally(open_file, work):
    with open_file() as file:
        work(file)
    work(file)  # Which is refused.


def leave_after_closing(open_file, work):
    with open_file() as file:
        work(file)
        file.close()


def leave_by_sys_exit(open_file, work):
    with contextlib.suppress(SystemExit), open_file() as file:
        work(file)
        sys.exit(0)


def leave_by_closing_a_generator(open_file, work):
    def generate():
        with open_file() as file:
            yield work(file)

    generator = generate()
    next(generator)
    generator.close()


def leave_by_an_exit_stack(open_file, work):
    with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
        work(stack.enter_context(open_file()))
        raise OSError


def leave_to_the_collector(open_file, work):
    work(open_file())
    gc.collect(1)


WAYS_TO_LEAVE = [
    *map(leave_by_raising, [KeyError, KeyboardInterrupt, SystemExit, GeneratorExit, EOFError]),
    leave_normally,
    leave_after_closing,
    leave_by_sys_exit,
    leave_by_closing_a_generator,
    leave_by_an_exit_stack,
    leave_to_the_collector,
]


class LikeLzma(unittest.TestCase):
    def compare(self, seed, most, **options):
        generator = random.Random(seed)
        options |= generator.choice([{}, {"group": most // 3}, {"base64": True}, {"format": "1"}])
        sides = [
            (driftzip, Path(f"{seed}.drz"), options),
            (lzma, Path(f"{seed}.xz"), {"preset": 0}),
        ]
        for letter in [generator.choice("wxa"), *generator.choices("aarrrwx", k=5)]:
            mode = letter + generator.choice(["", "b", "t"])
            text = {"encoding": "utf-8", "newline": generator.choice([None, "", "\r\n"])}
            operations = [
                draw_operation(generator, mode, most) for _ in range(generator.randrange(12))
            ]
            leave, results = generator.choice(WAYS_TO_LEAVE), []
            for module, path, own in sides:
                seen = []
                given = (text if "t" in mode else {}) | (own if letter != "r" else {})

                def work(file, seen=seen, operations=operations):
                    seen.extend(outcome(operation, file) for operation in operations)

                seen.append(
                    outcome(leave, functools.partial(module.open, path, mode, **given), work)
                )
                with module.open(io.BytesIO(path.read_bytes())) as file:
                    results.append([*seen, file.read()])
            for step, pair in enumerate(zip(*results, strict=True)):
                self.assertTrue(
                    pair[0] == pair[1], f"seed {seed}, {mode}, step {step}: {pair!r:.300}"
                )

    def test_short_files(self):
        for seed in range(300):
            self.compare(seed, 2000, model="none")

    def test_files_of_several_blocks(self):
        for seed in range(300, 306):
            self.compare(seed, 150_000, model="none")

    def test_with_the_model(self):
        for seed in range(400, 406):
            self.compare(seed, 300, level=1)


if __name__ == "__main__":
    unittest.main()
