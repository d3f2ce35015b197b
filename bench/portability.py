"""Every setup decodes what every other wrote: portability.py [native] [emulated].

Run scripts/build-variants.sh first.
"""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from harness import DRIFTZIP, ROOT, listing, print_heading, print_row, quantized_model, run

# For the slow setups: an emulated CPU takes seconds for each token.
SHORT = b"Encyclopedia of International Relations"
LONG = (ROOT / "tests/texts/orchard.txt").read_bytes()[:160]


@dataclass
class Setup:
    name: str
    command: list[str | Path]
    slow: bool = False  # It gets only the short text.


def setups() -> list[Setup]:
    def built(folder: str) -> Path:
        return ROOT / folder / "bin/driftzip"

    flags = [
        "--batch 1",
        "--batch 7",
        "-T 1",
        "--flash-attn on",
        "--cache-type f32",
        "--precision f32",
    ]
    result = [Setup("default", [DRIFTZIP])]
    result += [Setup(f"`{flag}`", [DRIFTZIP, *flag.split()]) for flag in flags]
    for cpu in ["sse42", "avx2", "avx512"]:
        if run([DRIFTZIP, "--cpu", cpu, "--pull", "gpt2"], check=False).status == 0:
            result.append(Setup(f"`--cpu {cpu}`", [DRIFTZIP, "--cpu", cpu], slow=cpu == "sse42"))
    return [
        *result,
        Setup("Clang", [built("build-clang")]),
        Setup("second llama.cpp", [built("build-second")]),
    ]


def emulated_setups() -> list[Setup]:
    # Emulating F16 would take several times longer still.
    program = ["qemu-aarch64", str(ROOT / "build-aarch64/bin/driftzip"), "--precision", "f32"]
    return [Setup("default", [DRIFTZIP]), Setup("aarch64 under qemu", [*program], slow=True)]


def written_by(setup: Setup, flags: list[str], texts: list[bytes], folder: Path) -> list[bytes]:
    for number, text in enumerate(texts):
        (folder / str(number)).write_bytes(text)
    run([*setup.command, "-qf", *flags, *(folder / str(number) for number in range(len(texts)))])
    archives = [(folder / f"{number}.drz").read_bytes() for number in range(len(texts))]
    if any(listing(archive)["tokens"] == 0 for archive in archives):
        raise SystemExit(f"{setup.name} stored a text without the model; use longer ones")
    return archives


def decodable(
    setup: Setup, flags: list[str], archives: dict[bytes, bytes], folder: Path
) -> set[bytes]:
    """Decodes each distinct archive once, all in one command."""
    paths = [folder / f"in{number}" for number in range(len(archives))]
    for path, archive in zip(paths, archives, strict=True):
        path.unlink(missing_ok=True)
        path.with_suffix(".drz").write_bytes(archive)
    run([*setup.command, "-d", *flags, *(f"{path}.drz" for path in paths)], check=False)
    pairs = zip(paths, archives.items(), strict=True)
    return {
        archive for path, (archive, text) in pairs if path.exists() and path.read_bytes() == text
    }


def column(all_setups: list[Setup], flags: list[str], folder: Path) -> list[tuple[int, int]]:
    """For each decoding setup, how many of the others' archives came back, and of how many."""
    written = []
    for setup in all_setups:
        own = [SHORT] if setup.slow else [SHORT, LONG]
        written.append(dict(zip(own, written_by(setup, flags, own, folder), strict=True)))
    counts = []
    for reader in all_setups:
        pairs = [
            (SHORT, archives[SHORT]) if reader.slow or writer.slow else (LONG, archives[LONG])
            for writer, archives in zip(all_setups, written, strict=True)
            if writer is not reader
        ]
        good = decodable(reader, flags, {archive: text for text, archive in pairs}, folder)
        counts.append((sum(archive in good for _, archive in pairs), len(pairs)))
        print(*flags, reader.name, *counts[-1], file=sys.stderr)
    return counts


def table(all_setups: list[Setup], cases: dict[str, list[str]]) -> bool:
    """Whether everything decoded, the arithmetic coder's archives aside."""
    with tempfile.TemporaryDirectory() as folder:
        columns = [column(all_setups, flags, Path(folder)) for flags in cases.values()]
    print_heading("Decoding setup", *cases)
    for setup, *counts in zip(all_setups, *columns, strict=True):
        print_row(setup.name, *(f"{good} of {tried}" for good, tried in counts))
    return all(good == tried for good, tried in columns[0] + columns[1])


def main() -> int:
    parts = sys.argv[1:] or ["native", "emulated"]
    cases = {
        "GPT-2": ["--model", "gpt2"],
        "SmolLM2 Q4_1": ["--model", quantized_model(), "--weights", "native"],
    }
    plain = {f"{name}, arithmetic": [*cases[name], "--coder", "arithmetic"] for name in cases}
    fine = "native" not in parts or table(setups(), cases | plain)
    fine &= "emulated" not in parts or table(emulated_setups(), cases)
    return int(not fine)


if __name__ == "__main__":
    sys.exit(main())
