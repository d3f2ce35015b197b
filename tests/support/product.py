import json
import os
import random
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DRIFTZIP_BUILD", ROOT / "build")).resolve()
DRIFTZIP = BUILD / "bin/driftzip"
MODELS = BUILD / "test-models"
TINY = MODELS / "tiny.gguf"
FERRY = (ROOT / "tests/texts/ferry.txt").read_bytes()
ORCHARD = (ROOT / "tests/texts/orchard.txt").read_bytes()


def babble(size, seed=1):
    """Words that the tiny model knows, in an order that zstd cannot foresee."""
    return b" ".join(random.Random(seed).choices(FERRY.split(), k=size))[:size]


def numbered_lines(word, first, count):
    """Lines of 16 bytes that each say where they belong."""
    return b"".join(b"%-7s %07d\n" % (word, n) for n in range(first, first + count))


def written(name, data=FERRY):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def files_here():
    return sorted(str(path) for path in Path().rglob("*") if not path.is_dir())


def wait_until(holds):
    for _ in range(6000):
        if holds():
            return
        time.sleep(0.01)
    raise TimeoutError("waited in vain")


class Program:
    def __init__(self, env, command=(DRIFTZIP,)):
        self.env = env
        self.command = list(command)

    @classmethod
    def with_tiny_model(cls, cache):
        return cls({**os.environ, "DRIFTZIP_MODEL": str(TINY), "DRIFTZIP_CACHE": str(cache)})

    def start(self, *words, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([*self.command, *words], env=self.env, **{**pipes, **options})

    def run(self, *words, data=b"", status=0, **options):
        with self.start(*words, **options) as process:
            try:
                out, err = process.communicate(data if process.stdin else None, timeout=600)
            finally:
                process.kill()
        assert process.returncode == status, err
        return out, (err or b"").decode()

    def __call__(self, *words, **options):
        """Standard output of a run that must succeed."""
        return self.run(*words, **options)[0]

    def error(self, *words, status=1, **options):
        """The message of a run that must fail and write nothing."""
        out, err = self.run(*words, status=status, **options)
        assert not out
        return err

    def listing(self, archive):
        return json.loads(self("-l", "--json", data=archive))
