import contextlib
import json
import platform
import random
import subprocess
from pathlib import Path

import pytest
from support.product import FERRY, Program, babble, files_here, wait_until, written

CPUS = ["sse42", "auto"] if platform.machine() == "x86_64" else ["auto", "auto"]


def engine_of(worker):
    maps = Path(f"/proc/{worker.pid}/maps").read_text()
    return {Path(line.split()[-1]).name for line in maps.splitlines() if "libggml-cpu" in line}


@pytest.fixture
def cluster(installed, tiny):
    return Program(tiny.env, [installed / "driftzip-cluster"])


@pytest.fixture
def unlike_workers(installed, tiny):
    """A scheduler's address, and worker processes that run different CPU variants."""
    with contextlib.ExitStack() as stack:

        def start(*words, **variables):
            command = [installed / "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
            env = tiny.env | variables
            process = stack.enter_context(
                subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        worker = ["worker", "--no-nanny", "--nthreads", "1"]
        workers = [start(*worker, DRIFTZIP_CPU=cpu, DRIFTZIP_THREADS="1") for cpu in CPUS]
        ready = (
            "import distributed as d; d.Client(scheduler_file='scheduler.json').wait_for_workers(2)"
        )
        subprocess.run([installed / "python", "-c", ready], check=True, timeout=120)
        yield json.loads(Path("scheduler.json").read_text())["address"], workers


def test_unlike_workers_share_a_job_and_one_may_die(cluster, unlike_workers, tiny):
    address, workers = unlike_workers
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
