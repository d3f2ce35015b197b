"""The `driftzip-cluster` command."""

import argparse
import contextlib
import logging
import os
import signal
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, Any

from . import Context, DriftzipError, ErrorCode
from . import _core as core
from ._context import as_text
from ._safe_output import check_output, safe_output

PASSED_ON = [
    "model",
    "format",
    "coder",
    "margin",
    "mismatch",
    "weights",
    "level",
    "lanes",
    "group",
    "repair-budget",
    "max-output",
]
BYTES_PER_WORKER = 1500 << 20


def parser() -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(
        prog="driftzip-cluster",
        description="Compress or decompress one file on a Dask cluster, by default a local one.",
        epilog="A worker reads DRIFTZIP_CPU, DRIFTZIP_THREADS and DRIFTZIP_GPU_LAYERS.",
    )
    result.add_argument("file", metavar="FILE", type=Path)
    result.add_argument("-o", "--output", metavar="OUT", type=Path, required=True)
    result.add_argument("-d", "--decompress", action="store_true")
    result.add_argument("-f", "--force", action="store_true", help="overwrite OUT")
    result.add_argument("--scheduler", metavar="ADDRESS", help="such as tcp://HOST:8786")
    result.add_argument("--workers", type=int, metavar="N", help="of the local cluster")
    result.add_argument("--block-size", type=int, metavar="BYTES", help="as --group, up to 131072")
    result.add_argument(
        "--resume",
        action="store_true",
        help="keep finished groups in OUT.partial, and go on from them",
    )
    result.add_argument("--progress", action="store_true", help="show it even off a terminal")
    result.add_argument("--prime", metavar="FILE", type=Path, help="as in driftzip")
    result.add_argument("--no-mix", action="store_true", help="as in driftzip")
    for name in PASSED_ON:
        result.add_argument(f"--{name}", metavar="X", help="as in driftzip")
    return result


@contextlib.contextmanager
def connected(address: str | None, workers: int | None) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    with contextlib.ExitStack() as stack:
        cluster: Any = address
        if address is None:
            # Dask's own counts miss the limits that Slurm and systemd set on a nested cgroup.
            cores = core.usable_cores()
            workers = workers or max(1, min(cores, core.usable_memory() // BYTES_PER_WORKER))
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=0,  # Dask would count the mapped model against each worker.
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
                env={"DRIFTZIP_THREADS": str(max(1, cores // workers))},
            )
            stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster))


def warn_of_tight_workers(client: Any) -> None:
    """Dask gives a worker of one thread the machine's memory divided by its cores, unasked."""
    limits = client.run(
        lambda dask_worker: dask_worker.memory_manager.memory_limit, on_error="ignore"
    )
    for address, limit in sorted(limits.items()):
        if limit and limit < BYTES_PER_WORKER:
            print(
                f"driftzip-cluster: warning: Dask may kill the worker at {address} when it nears "
                f"{limit >> 20} MiB; start it with --memory-limit 0",
                file=sys.stderr,
            )


def progress_line(total: int, done_before: int) -> Callable[[int, int], None]:
    """The time left goes by what this run has done, after the first `done_before` bytes."""
    started = time.monotonic()

    def show(done: int, _download: int) -> None:
        if done <= done_before:
            return
        left = round((time.monotonic() - started) * max(0, total - done) / (done - done_before))
        clock = f"{left // 3600}:{left // 60 % 60:02}:{left % 60:02}"
        line = f"{min(1, done / total):4.0%} of {total:,} bytes, {clock} left"
        print(f"\r{line}", end="\n" if done >= total else "", file=sys.stderr, flush=True)

    return show


def code(
    arguments: argparse.Namespace,
    options: Any,
    write: Callable[[bytes], object],
    resumption: core.Resumption | None,
) -> None:
    from . import cluster

    done = resumption.done() if resumption else 0
    total = arguments.file.stat().st_size - (0 if arguments.decompress else done)
    if total > 0 and (arguments.progress or sys.stderr.isatty()):
        skipped = resumption.archive_done() if resumption and arguments.decompress else 0
        options = options | {"progress": progress_line(total, skipped)}
    size = cluster._group_size(arguments.block_size, options)
    with (
        arguments.file.open("rb") as source,
        connected(arguments.scheduler, arguments.workers) as client,
    ):
        warn_of_tight_workers(client)
        if arguments.decompress:
            return cluster._decompress(client, source, write, options, done)
        if done:
            source.seek(done)
        joiner = resumption.joiner() if resumption else core.Joiner()
        cluster._compress(client, source, write, size, options, joiner)


def run(arguments: argparse.Namespace) -> None:
    names = [name.replace("-", "_") for name in PASSED_ON]
    options: Any = {name: getattr(arguments, name) for name in names}
    options["mix"] = not arguments.no_mix
    options["prime"] = arguments.prime and arguments.prime.read_bytes()
    if not arguments.decompress:
        # Workers must not each fall back on a default of their own.
        usual = "gpt2" if arguments.format == "1" else "smollm2-135m"
        options["model"] = arguments.model or os.environ.get("DRIFTZIP_MODEL") or usual
    if options["model"] and os.path.isfile(options["model"]):
        options["model"] = os.path.abspath(options["model"])
    Context(**options)  # Refuses wrong options before any worker starts.
    needed = [arguments.file, arguments.prime, options["model"]]
    inputs = [Path(name) for name in needed if name and os.path.exists(name)]
    check_output(arguments.output, inputs, arguments.force)
    before = arguments.file.stat()
    output = safe_output(arguments.output, before, arguments.force)
    if arguments.resume:
        code_resumably(arguments, options, output)
    else:
        with output as target:
            code(arguments, options, target.write, None)
    warn_if_changed(arguments.file, before)


def code_resumably(
    arguments: argparse.Namespace, options: Any, output: AbstractContextManager[IO[bytes]]
) -> None:
    group = {} if arguments.block_size is None else {"group": str(arguments.block_size)}
    resumption = core.Resumption(
        group | as_text(options),
        options["prime"] or b"",
        arguments.decompress,
        os.fsencode(arguments.file.absolute()),
        os.fsencode(arguments.output),
    )
    try:
        if not resumption.whole():
            code(arguments, options, resumption.write, resumption)
        with output as target:
            resumption.copy_to(target.write)
    except BaseException as error:
        if resumption.has_output():
            error.add_note("the finished groups are kept; the same command goes on from them")
        raise
    resumption.discard()


def warn_if_changed(source: Path, before: os.stat_result) -> None:
    try:
        now = source.stat()
    except OSError:
        return  # It was moved or deleted, which does not change what was read.
    # A file that the kernel makes up, as in /proc, has no size, and times that mean nothing.
    is_stored = stat.S_ISREG(before.st_mode) and (before.st_size or now.st_size)
    if is_stored and (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
        print(
            f"driftzip-cluster: warning: {str(source)!r} changed while it was read, so the output "
            "may not hold all of it; run again with -f",
            file=sys.stderr,
        )


def explain(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        cause = "interrupted"
    elif isinstance(error, ModuleNotFoundError) and error.name in ("dask", "distributed"):
        cause = "Dask is missing; install 'driftzip[cluster]'"
    elif isinstance(error, ModuleNotFoundError):
        cause = f"{error}; install 'driftzip[cluster]' here and on every worker"
    else:
        cause = str(error) or type(error).__name__
    return "\n".join(f"driftzip-cluster: {x}" for x in [cause, *getattr(error, "__notes__", [])])


def main() -> int:
    arguments = parser().parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        run(arguments)
    except KeyboardInterrupt as error:
        if hasattr(error, "__notes__"):
            print(explain(error), file=sys.stderr)
        return 128 + signal.SIGINT
    except Exception as error:  # Dask raises many kinds, and none is worth a traceback.
        print(explain(error), file=sys.stderr)
        wrong_option = isinstance(error, DriftzipError) and error.code == ErrorCode.INVALID_OPTION
        return 2 if wrong_option or isinstance(error, ValueError) else 1
    return 0
