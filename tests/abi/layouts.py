"""Records the layout of every type in the public C++ headers, from the compiler's debug data.

    python tests/abi/layouts.py               adds new types and enumerators to abiN.txt
    python tests/abi/layouts.py --unreleased  also changes what is recorded

N is DRIFTZIP_CXX_ABI. Give --unreleased only while no release has had that number.
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
INCLUDE = HERE.parents[1] / "include"
ENTRY = re.compile(r" *<(\d+)><(\w+)>: Abbrev Number: \d+ \(DW_TAG_(\w+)\)")
ATTRIBUTE = re.compile(r" *<\w+> +DW_AT_(\w+) *: (?:\(.*?\): )?(.*)")
MODIFIERS = {"pointer_type": "*", "reference_type": "&", "const_type": " const", "array_type": "[]"}


@dataclass
class Entry:
    """One of DWARF's debugging information entries."""

    tag: str
    attributes: dict[str, str] = field(default_factory=dict)
    children: list["Entry"] = field(default_factory=list)

    def __getitem__(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()


def debug_entries(include: Path) -> dict[int, Entry]:
    """By their offsets. The first is the root."""
    source = "".join(f'#include "{path}"\n' for path in sorted(include.glob("driftzip/*.hpp")))
    flags = ["-g", "-fno-eliminate-unused-debug-types", "-femit-class-debug-always"]
    with tempfile.TemporaryDirectory() as folder:
        command = ["g++", "-std=c++20", *flags, f"-I{include}", "-xc++", "-c", "-", "-o", "all.o"]
        subprocess.run(command, input=source, text=True, cwd=folder, check=True)
        dump = subprocess.check_output(["readelf", "-wi", "all.o"], text=True, cwd=folder)
    entries: dict[int, Entry] = {}
    path: list[Entry] = []
    for line in dump.splitlines():
        if found := ATTRIBUTE.match(line):
            path[-1].attributes[found[1]] = found[2]
        elif found := ENTRY.match(line):
            entry = entries[int(found[2], 16)] = Entry(found[3])
            del path[int(found[1]) :]
            if path:
                path[-1].children.append(entry)
            path.append(entry)
    return entries


def type_of(entry: Entry, entries: dict[int, Entry]) -> str:
    if not entry["type"]:
        return "void"
    target = entries[int(entry["type"].strip("<>"), 16)]
    if target.tag == "typedef" and target["name"] != "string":
        return type_of(target, entries)
    name = target["name"] or type_of(target, entries) + MODIFIERS[target.tag]
    name = re.sub(r"\b(std|__cxx11|driftzip|abi\d+)::| (?=>)", "", name)
    return name.replace("basic_string<char, char_traits<char>, allocator<char>>", "string")


def describe(scope: Entry, prefix: str, entries: dict[int, Entry]) -> Iterator[str]:
    """One line for each struct, and for each enumerator, since an enum may gain values."""
    for entry in scope.children:
        name = prefix + entry["name"]
        if entry.tag == "namespace":
            yield from describe(entry, f"{name}::", entries)
        elif entry.tag == "enumeration_type":
            size = entry["byte_size"]
            for value in entry.children:
                yield f"{name}::{value['name']} = {value['const_value']}, {size} bytes"
        elif entry.tag in ("structure_type", "class_type", "union_type") and entry["byte_size"]:
            members = [
                f"{member['name'] or 'base'} at {member['data_member_location'] or 0} "
                f"is {type_of(member, entries)}"
                for member in entry.children
                if member.tag in ("member", "inheritance") and not member["external"]
            ]
            yield f"{name}, {entry['byte_size']} bytes: {'; '.join(members)}"
            yield from describe(entry, f"{name}::", entries)


def layouts(include: Path = INCLUDE) -> list[str]:
    entries = debug_entries(include)
    root = next(iter(entries.values()))
    (ours,) = [entry for entry in root.children if entry["name"] == "driftzip"]
    return sorted(describe(ours, "", entries))


def record_file() -> Path:
    version = (INCLUDE / "driftzip/version.h").read_text()
    (number,) = re.findall(r"#define DRIFTZIP_CXX_ABI (\d+)", version)
    return HERE / f"abi{number}.txt"


def main() -> None:
    record, now = record_file(), layouts()
    changed = set(record.read_text().splitlines()) - set(now) if record.exists() else set()
    if changed and sys.argv[1:] != ["--unreleased"]:
        lines = "\n".join(sorted(changed))
        sys.exit(f"These have changed, so take a new namespace, as CONTRIBUTING.md says:\n{lines}")
    record.write_text("".join(f"{line}\n" for line in now))


if __name__ == "__main__":
    main()
