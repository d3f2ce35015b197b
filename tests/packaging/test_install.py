"""The installed forms, each run from a folder outside the checkout."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from support.product import BUILD, FERRY, ROOT, Program, written

SENTENCE = b"bytes hold: The worst fault a message can have"


@pytest.fixture(scope="module")
def unpacked_deb(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deb")
    subprocess.run(["cpack", "-B", folder], cwd=BUILD, check=True, capture_output=True)
    (package,) = folder.glob("*.deb")
    depends = subprocess.check_output(["dpkg-deb", "--field", package, "Depends"], text=True)
    assert "libzstd1" in depends and "libgomp1" not in depends
    # A private root, so that the test leaves the machine's own packages alone.
    root = folder / "root"
    written(root / "var/lib/dpkg/status", b"")
    (root / "var/lib/dpkg/updates").mkdir()
    options = [
        "--force-depends",
        "--force-not-root",
        "--force-script-chrootless",
        "--force-bad-path",
    ]
    dpkg = ["dpkg", f"--root={root}", "--log=/dev/null", *options, "--install", package]
    subprocess.run(dpkg, check=True, capture_output=True)
    return root / "usr"


def assert_self_contained(loaded, prefix):
    engine = [path for path in loaded if "libggml" in path or "libllama" in path]
    assert any("libggml-cpu" in path for path in engine)
    assert all(Path(path).is_relative_to(prefix) for path in engine)


def assert_acts_as_drzcat(command, tiny):
    files = [written("packed.drz", tiny(data=FERRY)), written("plain", b"as it is")]
    assert Program(tiny.env, [command])(*files) == FERRY + b"as it is"


def test_the_deb_runs_on_its_own_engine(unpacked_deb, real, libraries_loaded):
    program = Program(real.env, [unpacked_deb / "bin/driftzip"])
    source = written("a", FERRY[:200])
    assert_self_contained(libraries_loaded([*program.command, source], real.env), unpacked_deb)
    assert program("-dc", "a.drz") == FERRY[:200]
    for name in ["man/man1/driftzip.1", "bash-completion/completions/driftzip"]:
        assert (unpacked_deb / "share" / name).is_file()


def test_the_deb_and_the_wheel_have_the_notices_of_what_is_compiled_in(unpacked_deb, installed):
    for top in [unpacked_deb, installed.parent]:
        assert "BSD 3-Clause" in next(top.rglob("LICENSE.whatwg-encoding")).read_text()
        assert "Lohmann" in next(top.rglob("LICENSE.nlohmann-json3-dev")).read_text()


def test_the_deb_has_drzcat(unpacked_deb, tiny):
    assert (unpacked_deb / "bin/drzcat").readlink() == Path("driftzip")
    assert_acts_as_drzcat(unpacked_deb / "bin/drzcat", tiny)
    assert (unpacked_deb / "share/man/man1/drzcat.1").is_file()


@pytest.mark.parametrize("place", ["ggml/backends0", "ggml", "../bin"])
def test_back_ends_are_found_where_distributions_keep_them(unpacked_deb, tiny, place):
    prefix = Path(shutil.copytree(unpacked_deb, "usr", symlinks=True)).resolve()
    for backend in list(prefix.rglob("libggml-cpu*")):
        (backend.parent / place).mkdir(parents=True, exist_ok=True)
        backend.rename(backend.parent / place / backend.name)
    moved = Program(tiny.env, [prefix / "bin/driftzip"])
    named = ["--cpu", "sse42"] if os.uname().machine == "x86_64" else []
    archive = moved(data=FERRY)
    assert tiny.listing(archive)["model_blocks"] == 1
    assert moved("-d", *named, data=archive) == FERRY


def test_make_install_works_in_a_new_checkout_and_again_as_another_user(
    repository, cmake_settings, tiny, tmp_path
):
    subprocess.run(["git", "clone", "-q", repository, "checkout"], check=True)
    env = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    flags = " ".join(f"-D{setting}" for setting in cmake_settings)
    make = ["make", "-C", "checkout", "install", f"CMAKE_FLAGS={flags}"]
    subprocess.run([*make, f"PREFIX={tmp_path}/my prefix"], env=env, check=True)

    # As under sudo, the engine's cache is now another. The engine must not be built there again.
    env["DRIFTZIP_BUILD_CACHE"] = str(written("a file, so that building there fails").resolve())
    subprocess.run([*make, f"DESTDIR={tmp_path}/staged"], env=env, check=True)
    assert Path("staged/usr/local/bin/drzcat").is_symlink()

    shutil.rmtree("checkout")
    prefix = tmp_path / "my prefix"
    assert Program(tiny.env, [prefix / "bin/driftzip"])("-d", data=tiny(data=FERRY)) == FERRY
    for name in ["libdriftzip.so", "driftzip.h", "driftzip.pc", "driftzipConfig.cmake"]:
        assert next(prefix.rglob(name)).is_file()


def test_a_c_example_builds_with_pkg_config(unpacked_deb, real):
    (description,) = unpacked_deb.rglob("driftzip.pc")
    env = real.env | {"PKG_CONFIG_PATH": str(description.parent)}
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "driftzip"], env=env)
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    subprocess.run(["cc", *strict, ROOT / "examples/round_trip.c", *flags.split()], check=True)
    env["LD_LIBRARY_PATH"] = str(description.parent.parent)
    assert SENTENCE in subprocess.check_output(["./a.out"], env=env)


def test_a_cpp_example_builds_with_find_package_after_cmake_install(tiny, tmp_path):
    for words in [
        ["--install", BUILD, "--prefix", tmp_path / "prefix"],
        ["-S", ROOT / "examples", "-B", "build", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix"],
        ["--build", "build"],
    ]:
        subprocess.run(["cmake", *words], check=True, capture_output=True)
    assert SENTENCE in subprocess.check_output(["build/round_trip"], env=tiny.env)
    tiny.env["DRIFTZIP_MODEL"] = "absent.gguf"
    failed = subprocess.run(["build/round_trip"], env=tiny.env, capture_output=True)
    assert failed.returncode == 1 and b"not found" in failed.stderr


def test_the_wheel_has_the_module_and_the_command(installed, real, libraries_loaded):
    written("a", FERRY[:200])
    script = (
        "import driftzip\n"
        "with driftzip.open('a.drz', 'w') as file: file.write(open('a', 'rb').read())"
    )
    loaded = libraries_loaded([installed / "python", "-c", script], real.env)
    assert_self_contained(loaded, installed.parent)
    assert real.listing(Path("a.drz").read_bytes())["model"] == "gpt2"
    assert Program(real.env, [installed / "driftzip"])("-dc", "a.drz") == FERRY[:200]


def test_the_wheel_has_drzcat(installed, tiny):
    assert_acts_as_drzcat(installed / "drzcat", tiny)


def test_pip_installs_from_a_git_url(repository, build_settings, install_in_new_environment, tiny):
    folder = install_in_new_environment(*build_settings, f"git+file://{repository}")
    archive = Program(tiny.env, [folder / "driftzip"])(data=FERRY)
    script = "import driftzip, sys; sys.stdout.buffer.write(driftzip.open(sys.stdin.buffer).read())"
    assert Program(tiny.env, [folder / "python"])("-c", script, data=archive) == FERRY
    cluster = Program(tiny.env, [folder / "driftzip-cluster"])
    assert "driftzip[cluster]" in cluster.error(written("a"), "-o", "b")


def test_bash_completes_flags_and_values():
    def complete(*words):
        script = (
            f'source "$0"; COMP_WORDS=(driftzip "$@"); COMP_CWORD={len(words)}; '
            '_driftzip; echo "${COMPREPLY[@]}"'
        )
        command = ["bash", "-c", script, ROOT / "share/driftzip.bash", *words]
        return subprocess.check_output(command, text=True).split()

    assert complete("--marg") == ["--margin"]
    assert complete("--coder", "p") == ["pmatic"]
