"""Spreads the blocks of one file over a Dask cluster, whose machines need not be alike."""

import collections
import os
import threading
from collections.abc import Iterable, Iterator
from typing import IO, Any, TypeVar, Unpack

from distributed import Client

from . import _core as core
from ._context import Options, as_bytes, as_text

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


def _code_block(decode: bool, data: bytes, settings: dict[str, str], prime: bytes) -> bytes:
    """Runs on a worker. Its context, and so its model, lasts from one block to the next."""
    own = {name: os.environ[var] for name, var in _WORKER_VARIABLES.items() if var in os.environ}
    key = (repr(settings), prime)
    with _lock:  # The engine uses all the worker's cores for one block.
        if key not in _contexts:
            _contexts.clear()
            _contexts[key] = core.Context(settings | own, prime, None)
        return _contexts[key].decompress(data) if decode else _contexts[key].compress(data)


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
        future = None if data is None else client.submit(_code_block, *arguments, pure=False)
        waiting.append((note, future))
        if future is not None or not most:
            most = 2 * len(client.nthreads()) + 2  # Workers come and go.
        while len(waiting) > most:
            yield oldest()
    while waiting:
        yield oldest()


def compress(
    client: Client,
    source: IO[bytes],
    target: IO[bytes],
    block_size: int = BLOCK_SIZE,
    **options: Unpack[Options],
) -> None:
    """Writes an ordinary archive. Its blocks are independent, so it also decodes in parallel."""
    if not 0 < block_size <= BLOCK_SIZE:
        raise ValueError(f"the block size must be from 1 to {BLOCK_SIZE} bytes")

    def blocks() -> Iterator[tuple[tuple[bytes, bool], bytes]]:
        block = source.read(block_size)
        while following := source.read(block_size):
            yield (block, False), block
            block = following
        yield (block, True), block

    joiner = core.Joiner()
    for (original, last), archive in _in_order(client, False, blocks(), options):
        assert archive is not None
        target.write(joiner.add(archive, original, last))


def decompress(
    client: Client, source: IO[bytes], target: IO[bytes], **options: Unpack[Options]
) -> None:
    """Decodes any archive. Blocks that depend on earlier ones are decoded here, in turn."""

    def shards() -> Iterator[tuple[bytes, bytes | None]]:
        splitter = core.Splitter()
        piece = b"start"
        while piece:
            piece = source.read(1 << 16)
            splitter.feed(piece) if piece else splitter.close()
            while shard := splitter.next():
                yield shard[0], shard[1] or None

    assembler = core.Assembler(as_text(options), as_bytes(options.get("prime") or b""))
    for block, decoded in _in_order(client, True, shards(), options):
        target.write(assembler.add(block, decoded))
