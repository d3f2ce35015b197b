"""--rm and -f never cost what decoding needs, or the only copy of anything."""

import os
from pathlib import Path

import pytest
from support.hub import NAME
from support.product import FERRY, ORCHARD, TINY, files_here, written


def test_the_priming_text_outlives_its_folder(tiny):
    prime = written("top/first", ORCHARD)
    written("top/copy", ORCHARD)
    written("top/second")
    assert "priming text" in tiny.error("-r", "--rm", "--prime", prime, "top")
    assert files_here() == ["top/copy.drz", "top/first", "top/first.drz", "top/second.drz"]
    assert tiny("-dc", "--prime", prime, "top/second.drz") == FERRY


@pytest.mark.parametrize("name", ["./p", "soft", "hard", "folder/p", "-", "/dev/stdin"])
def test_the_priming_text_is_kept_under_any_name(tiny, name):
    prime = written("p", ORCHARD)
    os.symlink("p", "soft")
    os.link("p", "hard")
    os.symlink(".", "folder")
    for words in [["--rm", prime], [written("a"), "-o", prime]]:
        with prime.open("rb") as redirected:
            assert "priming text" in tiny.error("-f", "--prime", name, *words, stdin=redirected)
        assert prime.read_bytes() == ORCHARD


def test_a_piped_priming_text_is_known_by_its_bytes(tiny):
    prime = ORCHARD[:300]
    kept = [written("longer", ORCHARD), written("part", prime[100:]), written("same", prime)]
    message = tiny.error("--rm", "--prime", "-", *kept, written("other"), data=prime)
    assert message.count("priming text") == 3
    assert [name for name in files_here() if "." not in name] == list(map(str, kept))


def test_decoding_spares_the_priming_text(tiny):
    prime = written("p.drz", tiny(data=ORCHARD))
    assert "priming text" in tiny.error("-d", "--rm", "--prime", prime, prime)
    written("p", b"edited")
    assert "priming text" in tiny.error("-df", "--prime", "p", prime)
    assert prime.exists() and Path("p").read_bytes() == b"edited"


def test_a_model_is_neither_deleted_nor_overwritten(tiny):
    model = written("m.gguf", TINY.read_bytes())
    os.symlink(model, "link.gguf")
    written("m.gguf.drz", tiny(data=FERRY))
    for words in [["m.gguf.drz", "-d"], [written("a"), "-o", model], ["--probe", "-o", model]]:
        assert "model's file" in tiny.error("-f", "--model", "link.gguf", *words)
    tiny.env["DRIFTZIP_MODEL"] = "link.gguf"
    assert "model's file" in tiny.error("-f", "--rm", "--model", "none", model)
    assert model.read_bytes() == TINY.read_bytes()


def test_every_shard_of_a_model_is_kept(tiny):
    shards = [written(f"m-0000{i}-of-00002.gguf", TINY.read_bytes()) for i in [1, 2]]
    tiny.env["DRIFTZIP_MODEL"] = str(shards[0])
    assert tiny.error("--rm", "--model", "none", *shards).count("model's file") == 2
    assert all(shard.exists() for shard in shards)


def test_a_downloaded_model_is_kept(tiny, hub):
    model = Path(tiny("--pull", NAME).decode().strip())
    assert "model's file" in tiny.error("--rm", "--model", "none", model)
    assert model.read_bytes() == hub.content


@pytest.mark.parametrize("times", [1, 200], ids=["grouped", "streamed"])
def test_an_archive_is_not_overwritten_later_in_the_run(tiny, times):
    first, second = written("x/a"), written("y/a", ORCHARD * times)
    words = ["-f", "--rm", "--model", "none", "--output-dir-flat"]
    assert "earlier in this run" in tiny.error(*words, "out", first, second)
    assert files_here() == ["out/a.drz", "y/a"] and tiny("-dc", "out/a.drz") == FERRY
    tiny(*words, "y", second)
    assert "earlier in this run" in tiny.error("-d", *words, "back", "out/a.drz", "y/a.drz")
    assert files_here() == ["back/a", "y/a.drz"] and Path("back/a").read_bytes() == FERRY


def test_an_archive_is_not_deleted_later_in_the_run(tiny):
    source = written("a", FERRY * 100)
    assert "this run wrote it" in tiny.error("-f", "--rm", "--model", "none", source, "a.drz")
    assert tiny("-dc", "a.drz") == FERRY * 100


def test_an_output_does_not_replace_an_input_that_is_still_to_come(tiny):
    written("a.drz", ORCHARD)
    assert "another input" in tiny.error("-f", "--rm", "--model", "none", written("a"), "a.drz")
    assert files_here() == ["a", "a.drz.drz"] and tiny("-dc", "a.drz.drz") == ORCHARD


def test_verification_does_not_inherit_the_run_s_limits(tiny):
    tiny("--rm", "--max-output", "1", written("a"))
    assert files_here() == ["a.drz"]
    assert "--memory" in tiny.error("-t", "--memory", "1K", "a.drz")


def test_a_bare_message_is_verified_with_its_options(tiny):
    words = ["--bare", "--base64", "-2", "--no-mix", "--coder", "pmatic", "--seed", "5"]
    assert "options that wrote it" in tiny.run("--rm", *words, written("a", FERRY[:300]))[1]
    assert files_here() == ["a.drz"] and tiny("-dc", *words, "a.drz") == FERRY[:300]


def test_trailing_bytes_keep_the_archive_and_cost_no_data(tiny):
    archive = tiny(data=FERRY)
    written("padded.drz", archive + bytes(700))
    written("trailed.drz", archive + b"P.S.")
    assert "trailing" in tiny.error("-d", "--rm", "padded.drz", "trailed.drz")
    assert files_here() == ["padded", "trailed", "trailed.drz"]
    assert Path("trailed").read_bytes() == Path("padded").read_bytes() == FERRY


def test_a_mail_is_kept_for_the_words_around_its_archive(tiny):
    text = tiny("--base64", data=FERRY)
    written("alone.drz", text)
    written("mail.drz", b"Dear Ines,\n\n" + text + b"\nThe key is under the mat.\n")
    assert "other text" in tiny.error("-d", "--rm", "--base64", "alone.drz", "mail.drz")
    assert files_here() == ["alone", "mail", "mail.drz"] and Path("mail").read_bytes() == FERRY


def test_what_was_only_copied_is_kept(tiny):
    assert tiny("-dcf", "--rm", written("a.drz")) == FERRY
    assert "only copied" in tiny.run("-d", "--pass-through", "--rm", "a.drz")[1]
    assert files_here() == ["a", "a.drz"]
