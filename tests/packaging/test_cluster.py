import contextlib
import functools
import json
import os
import platform
import random
import re
import resource
import signal
import subprocess
from pathlib import Path

import pytest
from support.product import FERRY, ROOT, Program, babble, files_here, wait_until, written

CPUS = ["sse42", "auto"] if platform.machine() == "x86_64" else ["auto", "auto"]
# The `dask` command. With so many cores, its default limit is less memory than any worker needs.
DASK_ON_MANY_CORES = (
    "import dask.system; dask.system.CPU_COUNT = 1 << 16; from dask.__main__ import main; main()"
)


def engine_of(worker):
    maps = Path(f"/proc/{worker.pid}/maps").read_text()
    return {Path(line.split()[-1]).name for line in maps.splitlines() if "libggml-cpu" in line}


@pytest.fixture
def cluster(installed, tiny):
    return Program(tiny.env, [installed / "driftzip-cluster"])


@pytest.fixture
def start_workers(installed, tiny):
    """Starts a scheduler, and a worker for each pair of Dask's arguments and variables."""
    with contextlib.ExitStack() as stack:

        def start(words, variables):
            command = [installed / "python", "-c", DASK_ON_MANY_CORES, *words]
            command += ["--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
            options = {"stderr": subprocess.DEVNULL, "start_new_session": True}
            process = subprocess.Popen(command, env=tiny.env | variables, **options)
            stack.enter_context(process)
            stack.callback(os.killpg, process.pid, signal.SIGKILL)
            return process

        def start_all(*workers):
            start(["scheduler", "--port", "0"], {})
            processes = [start(*worker) for worker in workers]
            ready = "import distributed as d; d.Client(scheduler_file='scheduler.json')"
            ready += f".wait_for_workers({len(workers)})"
            subprocess.run([installed / "python", "-c", ready], check=True, timeout=120)
            return json.loads(Path("scheduler.json").read_text())["address"], processes

        yield start_all


def documented_worker():
    (line,) = re.findall(r"^dask (worker .*)", (ROOT / "docs/cluster.md").read_text(), re.M)
    return [word for word in line.partition("#")[0].split() if not word.startswith("tcp:")]


def test_the_documented_worker_survives_on_a_machine_with_many_cores(cluster, start_workers, tiny):
    address, _ = start_workers((documented_worker(), {}))
    assert cluster.run("--scheduler", address, written("a"), "-o", "a.drz")[1] == ""
    assert tiny("-dc", "a.drz") == FERRY


def test_a_worker_with_a_tight_memory_limit_gets_a_warning(cluster, start_workers):
    address, _ = start_workers((["worker", "--nthreads", "1", "--memory-limit", "900MiB"], {}))
    message = cluster.run("--scheduler", address, written("a"), "-o", "a.drz")[1]
    assert "900 MiB" in message and "--memory-limit 0" in message


def test_unlike_workers_share_a_job_and_one_may_die(cluster, start_workers, tiny):
    worker = [*documented_worker(), "--no-nanny"]
    address, workers = start_workers(
        *[(worker, {"DRIFTZIP_CPU": cpu, "DRIFTZIP_THREADS": "1"}) for cpu in CPUS]
    )
    text = babble(120_000)
    words = ["--scheduler", address, "--block-size", "3000", written("a", text), "-o", "a.drz"]
    with cluster.start(*words) as job:
        # Until each has settled on its variant: "auto" first tries them all.
        wait_until(lambda: all(len(engine_of(worker)) == 1 for worker in workers))
        wait_until(lambda: len({*engine_of(workers[0]), *engine_of(workers[1])}) == len(set(CPUS)))
        assert job.poll() is None
        workers[1].kill()
        assert job.wait(300) == 0, job.stderr.read()

    listing = tiny.listing(Path("a.drz").read_bytes())
    assert (listing["frames"], listing["model_blocks"]) == (1, 40)
    assert tiny("-dc", "a.drz") == text
    cluster("-d", "--scheduler", address, "a.drz", "-o", "back")
    assert Path("back").read_bytes() == text


def test_unlike_workers_decode_an_ordinary_archive_and_one_may_die(cluster, start_workers, tiny):
    worker = [*documented_worker(), "--no-nanny"]
    address, workers = start_workers(
        *[(worker, {"DRIFTZIP_CPU": cpu, "DRIFTZIP_THREADS": "1"}) for cpu in CPUS]
    )
    # Each group has two model blocks, of which the second needs the first.
    group = 134_000
    text = b"".join(
        babble(1500, n).ljust(1 << 17, b"\0") + babble(group - (1 << 17), n) for n in range(24)
    )
    written("a.drz", tiny("--group", str(group), data=text))
    assert tiny.listing(Path("a.drz").read_bytes())["model_blocks"] == 48
    with cluster.start("-d", "--scheduler", address, "a.drz", "-o", "a") as job:
        wait_until(lambda: all(len(engine_of(worker)) == 1 for worker in workers))
        wait_until(lambda: len({*engine_of(workers[0]), *engine_of(workers[1])}) == len(set(CPUS)))
        assert job.poll() is None and not engine_of(job)
        workers[1].kill()
        assert job.wait(300) == 0, job.stderr.read()
    assert Path("a").read_bytes() == text


def test_the_cluster_resumes_its_own_runs_and_the_plain_program_s(cluster, start_workers, tiny):
    address, _ = start_workers((documented_worker(), {}))
    text = babble(6000)
    archive = tiny("--group", "1000", data=text)

    def small_disk(room):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    for mode, source, data, expected in [([], "a", text, archive), (["-d"], "b", archive, text)]:
        fill = functools.partial(small_disk, 2 * len(expected) // 3)
        words = [*mode, "--resume", "--group", "1000", written(source, data), "-o", "out"]
        assert "make room" in tiny.error(*words, preexec_fn=fill)
        words += ["--scheduler", address]
        assert "make room" in cluster.error(*words, preexec_fn=fill)
        said = cluster.run(*words, "--progress")[1]
        assert 0 < said.count(" left") < 6
        assert Path("out").read_bytes() == expected and not Path("out.partial").exists()
        Path("out").unlink()


def test_a_local_cluster_decodes_the_plain_program_s_archives(cluster, tiny):
    dependent = FERRY + random.Random(1).randbytes(200) * 1000 + bytes(70_000) + FERRY
    archive = tiny(data=FERRY) + tiny(data=FERRY.ljust(1 << 17, b"\0") + dependent)
    cluster("-d", written("a.drz", archive), "-o", "a")
    assert Path("a").read_bytes() == FERRY + FERRY.ljust(1 << 17, b"\0") + dependent

    assert "already exists" in cluster.error("-d", "a.drz", "-o", "a")
    assert "truncated" in cluster.error(
        "-d", written("a.drz", archive[:-9]), "-o", "b", "--workers", "1"
    )
    assert files_here() == ["a", "a.drz"]
