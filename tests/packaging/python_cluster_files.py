"""How the cluster treats its files, with mocked system calls. Runs as python_interface.py."""

import contextlib
import errno
import io
import os
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import driftzip
from distributed import Client
from driftzip import cluster, cluster_command
from support.product import FERRY, files_here, written


def failing(call, number):
    return mock.patch(f"os.{call}", side_effect=OSError(number, os.strerror(number)))


@contextlib.contextmanager
def after_the_work(action):
    compress = cluster._compress
    with mock.patch.object(cluster, "_compress", lambda *given: (compress(*given), action())):
        yield


class ClusterFiles(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
        place["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
        client = Client(processes=False, n_workers=1, threads_per_worker=1, memory_limit=0, **place)
        cls.client = cls.enterClassContext(client)

    def setUp(self):
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))
        written("a")

    def command(self, words, status=0):
        """What `driftzip-cluster` says."""
        words = ["--scheduler", self.client.scheduler.address, "--model", "none", *words.split()]
        with (
            mock.patch("sys.argv", ["driftzip-cluster", *words]),
            contextlib.redirect_stderr(io.StringIO()) as said,
        ):
            self.assertEqual(cluster_command.main(), status, said.getvalue())
        return said.getvalue()

    def assert_holds(self, name, text=FERRY):
        self.assertEqual(driftzip.decompress(Path(name).read_bytes()), text)

    def test_a_file_system_without_links_owners_or_modes(self):
        for number in [errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS]:
            for flags in ["", "--resume"]:
                with contextlib.ExitStack() as stack:
                    for call in ["link", "chown", "chmod", "utime"]:
                        stack.enter_context(failing(call, number))
                    stack.enter_context(failing("fsync", errno.EINVAL))
                    self.assertEqual(self.command(f"a -o b {flags}"), "")
                self.assert_holds("b")
                self.assertEqual(files_here(), ["a", "b"])
                os.remove("b")

    def test_a_name_that_is_taken_meanwhile_costs_neither_file(self):
        for links in [contextlib.nullcontext(), failing("link", errno.EPERM)]:
            with links, after_the_work(lambda: written("b", b"theirs")):
                said = self.command("a -o b", 1)
            (result,) = Path().glob(".driftzip-*")
            self.assertIn(result.name, said)
            self.assert_holds(result)
            self.assertEqual(Path("b").read_bytes(), b"theirs")
            result.unlink()
            os.remove("b")

    def test_a_source_that_changes_is_reported(self):
        for flags in ["", "--resume"]:
            for text in [2 * FERRY, FERRY[:10]]:
                with after_the_work(lambda text=text: written("a", text)):
                    self.assertIn("changed while", self.command(f"a -f -o b {flags}"))

    def test_a_source_with_no_size_is_read_to_its_end(self):
        for flags in ["", "--resume"]:
            self.assertEqual(self.command(f"/proc/version -f -o b --progress {flags}"), "")
            self.assert_holds("b", Path("/proc/version").read_bytes())

    def test_a_source_that_is_deleted_meanwhile_does_not_cost_the_result(self):
        with after_the_work(lambda: os.remove("a")):
            self.command("a -o b")
        self.assert_holds("b")

    def test_the_priming_text_is_not_overwritten(self):
        self.assertIn("is an input", self.command(f"a -f --prime {written('p')} -o p", 1))
        self.assertEqual(Path("p").read_bytes(), FERRY)

    def test_a_link_s_target_is_overwritten(self):
        Path("link").symlink_to(written("b", b"old"))
        self.command("a -f -o link")
        self.assert_holds("b")

    def test_failures_say_their_cause_and_what_is_left(self):
        self.assertIn("cannot create 'nowhere/b'", self.command("a -o nowhere/b", 1))
        with mock.patch.object(cluster, "_compress", lambda *_: __import__("driftzip.absent")):
            said = self.command("a -o b --resume", 1)
        self.assertEqual(("every worker" in said, "kept" in said), (True, False))
        with after_the_work(mock.Mock(side_effect=KeyboardInterrupt)):
            self.assertIn("groups are kept", self.command("a -o b --resume", 130))
        self.assertEqual(files_here(), ["a", "b.partial"])

    def test_the_longest_names(self):
        for length in [247, 255]:
            for letter, flags in [("n", ""), ("r", "--resume")]:
                self.command(f"a -o {length * letter} {flags}")
                self.assert_holds(length * letter)
        self.assertEqual(len(files_here()), 5)  # No partial file is left.

    def test_raw_streams(self):
        class Slow(io.BytesIO):
            def write(self, data):
                return super().write(data[:7])

        cluster.compress(self.client, io.BytesIO(FERRY), archive := Slow(), model="none")
        cluster.decompress(self.client, io.BytesIO(archive.getvalue()), back := Slow())
        self.assertEqual(back.getvalue(), FERRY)
        not_ready = mock.Mock(read=mock.Mock(side_effect=[FERRY, None, None]))
        self.assertRaises(BlockingIOError, cluster.compress, self.client, not_ready, io.BytesIO())


if __name__ == "__main__":
    unittest.main()
