import re
import ssl
import subprocess
from pathlib import Path

import pytest
from support.hub import NAME, Hub
from support.product import BUILD, FERRY, TINY

TARBALL_FOLDER = "/opt/any folder"
FROM_THE_SYSTEM = {"libc.so.6", "libm.so.6", "libresolv.so.2", "libgcc_s.so.1", "libstdc++.so.6"}


def download(root, pattern):
    (path,) = (BUILD / "dist").glob(pattern)
    root.put(path, f"root/{path.name}")
    return f"/root/{path.name}"


def unpack_tarball(root):
    (path,) = (BUILD / "dist").glob("*.tar.xz")
    top = root.path / TARBALL_FOLDER[1:]
    top.mkdir()
    subprocess.run(["tar", "-xf", path, "-C", top, "--strip-components=1"], check=True)
    return top


def assert_does_the_main_job(root, command, default):
    """It fetches the default model by itself, and trades archives with the build here."""
    root.reach_the_hub()
    (root.path / "root/notes.txt").write_bytes(FERRY)
    program = root.program(command)
    program("/root/notes.txt")
    archive = (root.path / "root/notes.txt.drz").read_bytes()
    assert default.listing(archive)["model"] == "smollm2-135m"
    assert len(archive) < len(FERRY) / 4
    assert program("-dc", "/root/notes.txt.drz") == default("-d", data=archive) == FERRY
    assert program("-d", "--precision", "f16", data=default(data=FERRY)) == FERRY


def assert_has_every_cpu_variant(folder):
    engine = subprocess.check_output([BUILD.parent / "scripts/build-engine.sh"], text=True).strip()
    lists = Path(engine, "source/ggml/src/CMakeLists.txt").read_text()
    x86 = next(part for part in lists.split("GGML_SYSTEM_ARCH") if "variant(haswell" in part)
    wanted = set(re.findall(r"ggml_add_cpu_backend_variant\((\w+)", x86))
    found = {path.stem.split("-", 2)[2] for path in folder.rglob("libggml-cpu-*.so")}
    assert found == wanted and len(found) > 3


def test_the_tarball(root, default):
    top = unpack_tarball(root)
    (root.path / "usr/bin/linked").symlink_to(f"{TARBALL_FOLDER}/bin/driftzip")
    assert_does_the_main_job(root, "linked", default)
    assert_has_every_cpu_variant(top)


def test_the_tarball_needs_only_glibc_and_the_cpp_runtime_and_has_the_licences(root):
    top = unpack_tarball(root)
    lines = root.shell(f"cd '{TARBALL_FOLDER}'; ldd ./bin/driftzip ./lib/*.so ./lib/driftzip/*.so*")
    found = re.findall(r"(\S+) => (.*)", lines)
    assert {name for name, place in found if TARBALL_FOLDER not in place} <= FROM_THE_SYSTEM
    assert "libcurl.so.4" in dict(found)
    documents = top / "share/doc/driftzip"
    for name in ["LICENSE", "LICENSE.llama.cpp", "licences/libcurl4", "licences/libzstd1"]:
        assert "copyright" in (documents / name).read_text().lower()
    assert "BSD 3-Clause" in (documents / "LICENSE.whatwg-encoding").read_text()


@pytest.mark.parametrize(
    "place",
    ["etc/pki/tls/certs/ca-bundle.crt", f"{TARBALL_FOLDER[1:]}/lib/driftzip/certificates.pem"],
)
def test_the_tarball_finds_certificates_where_debian_has_none(root, place):
    assert (
        "BEGIN CERTIFICATE" in (unpack_tarball(root) / "lib/driftzip/certificates.pem").read_text()
    )
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key -out certificate -subj /CN=hub"
    address = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(["openssl", *request.split(), *address], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("certificate", "key")
    hub = Hub(TINY.read_bytes())
    hub.socket = tls.wrap_socket(hub.socket, server_side=True)
    with hub:
        root.variables["HF_ENDPOINT"] = hub.url.replace("http", "https")
        program = root.program(f"{TARBALL_FOLDER}/bin/driftzip")
        assert "certificate" in program.error("--pull", NAME)
        root.put("certificate", place)
        assert program("--pull", NAME).endswith(b"tiny.gguf\n")


def test_the_wheel(root, default):
    wheel = download(root, "*manylinux*.whl")
    root.apt_install("python3-venv")
    root.shell(f"python3 -m venv /opt/env; /opt/env/bin/pip install -q --no-index {wheel}")
    assert_does_the_main_job(root, "/opt/env/bin/driftzip", default)
    script = "import driftzip, sys; sys.stdout.buffer.write(driftzip.open(sys.argv[1]).read())"
    assert root.program("/opt/env/bin/python", "-c", script)("/root/notes.txt.drz") == FERRY
    (package,) = root.path.glob("opt/env/lib/*/site-packages/driftzip")
    assert_has_every_cpu_variant(package)
    for name in [
        "LICENSE.llama.cpp",
        "LICENSE.nanobind",
        "LICENSE.whatwg-encoding",
        "licences/libcurl4",
    ]:
        assert (package / "share/doc/driftzip" / name).is_file()
    assert (package / "rescue/tables/code_pages.inc").stat().st_size > 10_000


def test_the_deb(root, default):
    root.apt_install(download(root, "*.deb"))
    assert_does_the_main_job(root, "driftzip", default)
    assert_has_every_cpu_variant(root.path / "usr/lib")
