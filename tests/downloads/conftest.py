"""Bare Debian roots for the files of `make dist`. They need root."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from support.product import BUILD, Program

HOST_CERTIFICATES = Path(os.environ.get("SSL_CERT_FILE", "/etc/ssl/certs/ca-certificates.crt"))


class Root:
    """It has no checkout, build cache or model, and gets none of this process's variables."""

    def __init__(self, path):
        self.path = path
        self.variables = {"PATH": "/usr/bin:/usr/sbin", "HOME": "/root"}

    def program(self, *command):
        # The loader reads $ORIGIN from /proc.
        enter = ["unshare", "--fork", "--pid", "--kill-child", f"--mount-proc={self.path}/proc"]
        enter += ["chroot", self.path]
        settings = [f"{name}={value}" for name, value in self.variables.items()]
        return Program(dict(os.environ), [*enter, "env", "-i", *settings, *command])

    def shell(self, script):
        return self.program("sh", "-ec", script)().decode()

    def put(self, source, name):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, self.path / name)

    def apt_install(self, words):
        self.shell(f"apt-get update -qq; apt-get install -y -qq --no-install-recommends {words}")

    def reach_the_hub(self):
        """As this machine does, which may be through a proxy with its own certificate."""
        self.put(HOST_CERTIFICATES, "root/trusted.pem")
        self.variables["SSL_CERT_FILE"] = "/root/trusted.pem"
        for name in ["HF_ENDPOINT", "https_proxy", "HTTPS_PROXY"]:
            if name in os.environ:
                self.variables[name] = os.environ[name]


@pytest.fixture(scope="session")
def pristine():
    folder = BUILD / "bare-root"
    if not folder.exists():
        partial = folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        release = Path("/etc/os-release").read_text().split("VERSION_CODENAME=")[1].split()[0]
        bootstrap = ["debootstrap", "--variant=minbase", release, partial]
        subprocess.run(["unshare", "--mount", *bootstrap], check=True)
        partial.rename(folder)
    return folder


@pytest.fixture
def root(pristine, tmp_path):
    subprocess.run(["cp", "-a", pristine, tmp_path / "root"], check=True)
    for name in ["etc/resolv.conf", "etc/hosts"]:
        shutil.copy(f"/{name}", tmp_path / "root" / name)
    yield Root(tmp_path / "root")
    shutil.rmtree(tmp_path / "root")
