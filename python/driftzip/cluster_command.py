"""The `driftzip-cluster` command."""

import argparse
import contextlib
import logging
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from . import Context, DriftzipError, ErrorCode
from . import _core as core

PASSED_ON = [
    "model",
    "format",
    "coder",
    "margin",
    "mismatch",
    "weights",
    "level",
    "lanes",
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
    result.add_argument(
        "--block-size", type=int, metavar="BYTES", help="smaller spreads a short file wider"
    )
    result.add_argument("--prime", metavar="FILE", type=Path, help="as in driftzip")
    result.add_argument("--no-mix", action="store_true", help="as in driftzip")
    for name in PASSED_ON:
        result.add_argument(f"--{name}", metavar="X", help="as in driftzip")
    return result


@contextlib.contextmanager
def safe_output(path: Path, source: Path, overwrite: bool) -> Iterator[IO[bytes]]:
    """A file that gets its name only when it is whole."""
    if path.exists() and (path.samefile(source) or not path.is_file()):
        raise OSError(f"{str(path)!r} is the input, or not a regular file; write to another")
    if os.path.lexists(path) and not overwrite:
        raise OSError(f"{str(path)!r} already exists; use -f to overwrite it")
    descriptor, temporary = tempfile.mkstemp(prefix=".driftzip-", dir=path.parent)
    try:
        with open(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        status = source.stat()
        with contextlib.suppress(PermissionError):
            shutil.chown(temporary, status.st_uid, status.st_gid)
        same_group = os.stat(temporary).st_gid == status.st_gid
        os.chmod(temporary, status.st_mode & (0o777 if same_group else 0o700))
        os.utime(temporary, ns=(status.st_atime_ns, status.st_mtime_ns))
        (os.replace if overwrite else os.link)(temporary, path)
    finally:
        Path(temporary).unlink(missing_ok=True)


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


def run(arguments: argparse.Namespace) -> None:
    from . import cluster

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
    with (
        arguments.file.open("rb") as source,
        safe_output(arguments.output, arguments.file, arguments.force) as target,
        connected(arguments.scheduler, arguments.workers) as client,
    ):
        warn_of_tight_workers(client)
        if arguments.decompress:
            cluster.decompress(client, source, target, **options)
        else:
            size = cluster.BLOCK_SIZE if arguments.block_size is None else arguments.block_size
            cluster.compress(client, source, target, size, **options)


def main() -> int:
    arguments = parser().parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        run(arguments)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except ModuleNotFoundError:
        print("driftzip-cluster: Dask is missing; install 'driftzip[cluster]'", file=sys.stderr)
        return 1
    except Exception as error:  # Dask raises many kinds, and none is worth a traceback.
        print(f"driftzip-cluster: {error}", file=sys.stderr)
        wrong_option = isinstance(error, DriftzipError) and error.code == ErrorCode.INVALID_OPTION
        return 2 if wrong_option or isinstance(error, ValueError) else 1
    return 0
