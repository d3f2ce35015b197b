"""Release 1's Python names and arguments. Runs inside the environment that has the wheel."""

import inspect
import pkgutil
import unittest

import driftzip
from driftzip.cluster_command import parser

# Each callable's arguments in order. "=" gives a default, and "*" starts the keyword-only ones.
SIGNATURES = {
    "compress": "data **",
    "decompress": "data **",
    "open": "filename mode='rb' * encoding=None errors=None newline=None **",
    "Context": "**",
    "Context.compress": "self data",
    "Context.decompress": "self data",
    "DriftzipCompressor": "**",
    "DriftzipCompressor.compress": "self data",
    "DriftzipCompressor.flush": "self",
    "DriftzipDecompressor": "**",
    "DriftzipDecompressor.decompress": "self data",
    "DriftzipDecompressor.flush": "self",
    "DriftzipError": "message code",
    "DriftzipFile": "filename mode='r' **",
    "DriftzipFile.read": "self size=-1",
    "DriftzipFile.read1": "self size=-1",
    "DriftzipFile.readline": "self size=-1",
    "DriftzipFile.peek": "self size=0",
    "DriftzipFile.seek": "self offset whence=0",
    "DriftzipFile.tell": "self",
    "DriftzipFile.write": "self data",
    "DriftzipFile.close": "self",
    "cluster.compress": "client source target block_size=131072 **",
    "cluster.decompress": "client source target **",
}
OPTIONS = """model coder margin mismatch weights level preset lanes mix prime buckets bucket_code
    seed bare base64 threads cpu batch flash_attn cache_type precision gpu_layers repair_budget
    max_output progress"""
ERROR_CODES = """INVALID_OPTION NOT_AN_ARCHIVE TOO_NEW TRUNCATED DAMAGED MISSING_MODEL WRONG_MODEL
    WRONG_PRIME DRIFT LIMIT ENGINE IO CANCELLED"""
CLUSTER_FLAGS = """a -o b --output c -d --decompress -f --force --scheduler s --workers 1
    --block-size 9 --prime p --no-mix --model m --coder c --margin 1 --mismatch 2 --weights w
    --level 1 --lanes 1 --repair-budget 1 --max-output 1"""


class Release1(unittest.TestCase):
    def test_calls_bind_as_they_did(self):
        for name, words in SIGNATURES.items():
            with self.subTest(name):
                self.check(inspect.signature(pkgutil.resolve_name(f"driftzip.{name}")), words)

    def check(self, signature, words):
        by_position, _, by_name = words.removesuffix("**").partition("*")
        names = [word.partition("=")[0] for word in by_position.split()]
        self.assertEqual(list(signature.bind(*names).arguments), names)
        for word in by_position.split() + by_name.split():
            name, optional, default = word.partition("=")
            if optional:
                self.assertEqual(repr(signature.parameters[name].default), default)
        options = OPTIONS.split() if words.endswith("**") else []
        signature.bind(**dict.fromkeys(names + options))

    def test_names_options_and_error_codes(self):
        classes = {name.split(".")[0] for name in SIGNATURES} - {"cluster"}
        self.assertLessEqual(classes | {"ErrorCode", "Options"}, set(driftzip.__all__))
        self.assertLessEqual(set(OPTIONS.split()), set(driftzip.Options.__annotations__))
        codes = [driftzip.ErrorCode[name] for name in ERROR_CODES.split()]
        self.assertEqual(codes, list(range(1, 14)))
        self.assertRegex(driftzip.__version__, r"^\d+\.\d+\.\d+")

    def test_the_cluster_command_s_flags(self):
        self.assertEqual(parser().parse_args(CLUSTER_FLAGS.split()).block_size, 9)


if __name__ == "__main__":
    unittest.main()
