"""Fails if a folder of src/ includes one below it, if a front end goes around the public
interface, or if the engine's headers leave their places.

Usage: check_layers.py [ROOT]
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Each may include itself and those before it. docs/architecture.md draws them.
LAYERS = [
    "driftzip", "base", "platform", "coders", "cm", "text", "format", "store", "engine", "predict",
    "codec", "inspect", "api", "cli",
]  # fmt: skip
ENGINE_HEADER = re.compile(r"(llama|ggml|gguf)[\w-]*\.h")
ENGINE_PLACES = ("src/engine/", "src/store/convert/", "tests/engine/", "tests/store/convert/")
# The program, the Python module and the page use the library as any other program would.
FRONT_ENDS = ("src/cli/", "python/", "web/")
FRONT_END_LAYERS = ("driftzip", "base", "platform")
# These source files replace some of the library's own in the page's build.
STAND_INS = "web/library/stand_ins/"
INCLUDE = re.compile(r'^\s*#\s*include\s*[<"]([^>"]+)[>"]', re.MULTILINE)


def closed_layers(name: str) -> set[str]:
    """What the file may not include because it is part of a front end."""
    if not name.startswith(FRONT_ENDS) or (name.startswith(STAND_INS) and name.endswith(".cpp")):
        return set()
    return set(LAYERS) - {*FRONT_END_LAYERS, name.split("/")[1]}


def faults_of(name: str, source: str) -> Iterator[str]:
    top, folder, *_ = name.split("/")
    layered = top in ("src", "include")
    if layered and folder not in LAYERS:
        yield f"{name}: {top}/{folder} is not one of the layers"
        return
    for header in INCLUDE.findall(source):
        used = header.split("/")[0]
        if ENGINE_HEADER.fullmatch(Path(header).name) and not name.startswith(ENGINE_PLACES):
            yield f"{name}: only src/engine/ and src/store/convert/ may include {header}"
        elif (layered or name.startswith(FRONT_ENDS)) and ".." in header:
            yield f"{name}: name {header} from src/, so that its layer shows"
        elif layered and used in LAYERS[LAYERS.index(folder) + 1 :]:
            yield f"{name}: {header} is in a layer below {folder}/"
        elif used in closed_layers(name):
            yield f"{name}: a front end may not include {header}; use include/driftzip/"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent
    faults = [
        fault
        for top in ["include", "src", "lab", "bench", "python", "examples", "tests", "web"]
        for path in sorted((root / top).rglob("*"))
        if path.suffix in (".c", ".h", ".cpp", ".hpp")
        for fault in faults_of(path.relative_to(root).as_posix(), path.read_text())
    ]
    for fault in faults:
        print(fault, file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
