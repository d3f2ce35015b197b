"""Spreads the groups of one file over a Dask cluster, whose machines need not be alike."""

import collections
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, TypeVar, Unpack

from distributed import Client

from . import _core as core
from ._context import Options, as_bytes, as_text, code_whole, warn_of_lzma_format
from ._index import read_piece

BLOCK_SIZE = core.BLOCK_SIZE
Note = TypeVar("Note")

# What each worker's environment decides, because it depends on that machine.
_WORKER_VARIABLES = {
    "cpu": "DRIFTZIP_CPU",
    "threads": "DRIFTZIP_THREADS",
    "gpu-layers": "DRIFTZIP_GPU_LAYERS",
}
_lock = threading.Lock()
_contexts: dict[tuple[str, bytes], core.Context] = {}


def _code_group(decode: bool, data: bytes, settings: dict[str, str], prime: bytes) -> bytes:
    """Runs on a worker. Its context, and so its model, lasts from one group to the next."""
    own = {name: os.environ[var] for name, var in _WORKER_VARIABLES.items() if var in os.environ}
    key = (repr(settings), prime)
    with _lock:  # The engine uses all the worker's cores for one group.
        if key not in _contexts:
            _contexts.clear()
            _contexts[key] = core.Context(settings | own, prime, None)
        return code_whole(_contexts[key], decode, data)


def _in_order(
    client: Client, decode: bool, tasks: Iterable[tuple[Note, bytes | None]], options: Options
) -> Iterator[tuple[Note, bytes | None]]:
    """Codes each task's bytes, with only a few for each worker under way at once."""
    settings, prime = as_text(options), as_bytes(options.get("prime") or b"")
    waiting: collections.deque[tuple[Note, Any]] = collections.deque()

    def oldest() -> tuple[Note, bytes | None]:
        note, future = waiting.popleft()
        return note, None if future is None else future.result()

    most = 0
    for note, data in tasks:
        arguments = (decode, data, settings, prime)
        future = None if data is None else client.submit(_code_group, *arguments, pure=False)
        waiting.append((note, future))
        if future is not None or not most:
            most = 2 * len(client.nthreads()) + 2  # Workers come and go.
        while len(waiting) > most:
            yield oldest()
    while waiting:
        yield oldest()


def _group_size(block_size: int | None, options: Options) -> int:
    if block_size is not None and not 0 < block_size <= BLOCK_SIZE:
        raise ValueError(f"the block size must be from 1 to {BLOCK_SIZE} bytes")
    usual = BLOCK_SIZE if str(options.get("format")) == "1" else core.GROUP_SIZE
    return core.parse_size(str(options.get("group") or 0)) or block_size or usual


def _read_fully(source: IO[bytes], size: int) -> bytes:
    """A raw stream may give less than it has."""
    data = bytearray()
    while len(data) < size and (piece := read_piece(source, min(size - len(data), 1 << 20))):
        data += piece
    return bytes(data)


def _writing_fully(target: IO[bytes]) -> Callable[[bytes], None]:
    """A raw stream may take less than it is given. Many others return no count."""

    def write(data: bytes) -> None:
        while data:
            data = data[target.write(data) or len(data) :]

    return write


def _compress(
    client: Client,
    source: IO[bytes],
    write: Callable[[bytes], object],
    size: int,
    options: Options,
    joiner: core.Joiner,
) -> None:
    def groups() -> Iterator[tuple[tuple[bytes, bool], bytes]]:
        group = _read_fully(source, size)
        while following := _read_fully(source, size):
            yield (group, False), group
            group = following
        yield (group, True), group

    done = 0
    for (original, last), archive in _in_order(client, False, groups(), options):
        assert archive is not None
        write(joiner.add(archive, original, last))
        done += len(original)
        if progress := options.get("progress"):
            progress(done, 0)


def _decompress(
    client: Client, source: IO[bytes], write: Callable[[bytes], object], options: Options, skip: int
) -> None:
    def shards() -> Iterator[tuple[bytes, bytes | None]]:
        splitter = core.Splitter(skip)
        piece = b"start"
        while piece:
            piece = read_piece(source)
            splitter.feed(piece) if piece else splitter.close()
            while shard := splitter.next():
                yield shard[0], shard[1] or None

    assembler = core.Assembler(as_text(options), as_bytes(options.get("prime") or b""), skip)
    done = 0
    for blocks, decoded in _in_order(client, True, shards(), options):
        write(assembler.add(blocks, decoded))
        done += len(blocks)
        if progress := options.get("progress"):
            progress(done, 0)


def _check_whole_archive(options: Options) -> None:
    if any(options.get(name) for name in ["message", "range", "recover"]):
        raise ValueError("the cluster codes whole archives; leave out message, range and recover")


def compress(
    client: Client,
    source: IO[bytes],
    target: IO[bytes],
    block_size: int = BLOCK_SIZE,
    **options: Unpack[Options],
) -> None:
    """Writes an ordinary archive, a group to a task: one block, unless `group` is given."""
    _check_whole_archive(options)
    warn_of_lzma_format(options)
    size = _group_size(block_size, options)
    _compress(client, source, _writing_fully(target), size, options, core.Joiner())


def decompress(
    client: Client, source: IO[bytes], target: IO[bytes], **options: Unpack[Options]
) -> None:
    """Decodes any archive. Version 1's blocks are decoded here, unless they are independent."""
    _check_whole_archive(options)
    _decompress(client, source, _writing_fully(target), options, 0)
