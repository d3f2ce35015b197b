#!/usr/bin/env python3
"""Writes src/text/letter_costs.inc: how common each letter, and pair of letters, is in a language.

    make-letter-costs.py /usr/share/locale > src/text/letter_costs.inc

It counts them in the translated messages of the installed programs. The counts only guide the
encoder's guess of an encoding, so they may be made anew at any time.
"""

import math
import re
import struct
import sys
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

ALPHABETIC = (
    "en_GB fr de es pt it nl ca sv da nb fi is ga pl cs sk hu ro hr sl sq tr lt lv et eo vi "
    "ru uk bg sr be mk el he ar fa th"
)
# With each, the codec and the codes of the characters that its national standard calls common.
IDEOGRAPHIC = {
    "ja": ("euc_jp", [range(0xA4A1, 0xA5F7), range(0xB0A1, 0xCFD4)]),
    "ko": ("euc_kr", [range(0xB0A1, 0xC8FF)]),
    "zh_CN": ("gb2312", [range(0xB0A1, 0xD7FA)]),
    "zh_TW": ("big5", [range(0xA440, 0xC67F)]),
}
COMMON_CHARACTER_BITS = 14
PAIRS_KEPT = 400
CHARACTERS_READ = 1_000_000
NOT_PROSE = re.compile(r"%[-#.$\d]*l*[a-zA-Z]|--?[a-z][-a-z]*|<[^>]*>|\{[^}]*\}|[_&]")


def translations(catalogue: Path) -> Iterator[str]:
    data = catalogue.read_bytes()
    order = "<" if data[0] == 0xDE else ">"
    count, _, table = struct.unpack_from(order + "3I", data, 8)
    for entry in range(1, count):  # The first is the header.
        length, start = struct.unpack_from(order + "2I", data, table + 8 * entry)
        text = data[start : start + length].decode(errors="replace")
        if "\ufffd" not in text:
            yield NOT_PROSE.sub("", text)


def is_letter(character: str) -> bool:
    """As in text_cost.cpp, where the punctuation of East Asian text counts too."""
    if ord(character) >= 0x3000:
        return ord(character) < 0xD800 or 0xFF00 < ord(character) < 0xFF60
    return unicodedata.category(character)[0] in "LM" and character not in "ªºµˆˇ"


def as_windows_1258(character: str) -> str:
    """That code page writes most Vietnamese tones as combining marks."""
    if character.encode("cp1258", "ignore"):
        return character
    parts = unicodedata.normalize("NFD", character)
    tones = "".join(part for part in parts if part in "\u0300\u0301\u0303\u0309\u0323")
    return unicodedata.normalize("NFC", "".join(p for p in parts if p not in tones)) + tones


def words_of(folder: Path) -> str:
    """Lower-case words with a space between. Lists of names count only where there is no prose."""
    catalogues = sorted(folder.glob("LC_MESSAGES/*.mo"))
    prose = [path for path in catalogues if not path.name.startswith("iso")]
    if sum(path.stat().st_size for path in prose) > 50_000:
        catalogues = prose
    messages = sorted({text for path in catalogues for text in translations(path)})
    step = 1 + sum(map(len, messages)) // CHARACTERS_READ
    text = " ".join(messages[::step]).replace("İ", "i").lower()
    if folder.name == "vi":
        text += "".join(map(as_windows_1258, text))
    if folder.name == "ro":
        text += text.replace("ș", "ş").replace("ț", "ţ")  # As the older code pages have them.
    return " ".join("".join(c if is_letter(c) else " " for c in text).split())


def bits(count: int, total: int) -> int:
    return max(1, round(math.log2(total / count)))


def letter_costs(language: str, text: str) -> dict[str, int]:
    least = 3 if language in IDEOGRAPHIC else len(text) / 30_000
    costs = {c: bits(count, len(text)) for c, count in Counter(text).items() if count >= least}
    codec, ranges = IDEOGRAPHIC.get(language, ("", []))
    for code in (code for codes in ranges for code in codes):
        character = code.to_bytes(2).decode(codec, "replace")
        if len(character) == 1 and character != "\ufffd":
            costs[character] = min(costs.get(character, 99), COMMON_CHARACTER_BITS)
    return costs


def pair_costs(text: str) -> dict[str, int]:
    """The cost of a pair is that of its second letter, given its first."""
    letters = Counter(text)
    pairs = Counter(text[at : at + 2] for at in range(len(text) - 1))
    # Pairs beyond ASCII are the ones that tell code pages apart.
    kept = sorted(pairs, key=lambda pair: (-pairs[pair] * (1 if pair.isascii() else 8), pair))
    return {pair: bits(pairs[pair], letters[pair[0]]) for pair in kept[:PAIRS_KEPT]}


def print_rows(language: str, length: int, costs: dict[str, int]) -> None:
    by_cost = defaultdict(list)
    for letters, cost in sorted(costs.items()):
        by_cost[cost].append(letters)
    for cost, group in sorted(by_cost.items()):
        for start in range(0, len(group), 38):
            print(f'{{"{language}", {length}, {cost}, "{"".join(group[start : start + 38])}"}},')


def main() -> None:
    print(
        "// Written by scripts/make-letter-costs.py, from counts in programs' translated messages."
    )
    print("constexpr CostRow kCostRows[] = {")
    alphabet: set[str] = set()
    for language in [*ALPHABETIC.split(), *IDEOGRAPHIC]:
        text = words_of(Path(sys.argv[1], language))
        if len(text) < 2000:
            sys.exit(f"too few messages in {language}; install more translated programs")
        costs = letter_costs(language, text)
        alphabet |= costs.keys()
        print_rows(language, 1, costs)
        if language not in IDEOGRAPHIC:
            print_rows(language, 2, pair_costs(text))
    cased = [c for c in sorted(alphabet) if len(c.upper()) == 1 and c.upper().lower() == c]
    pairs = [c.upper() + c for c in cased if c.upper() != c] + ["İi"]
    print("};\n\nconstexpr std::string_view kCapitalsAndSmallLetters =")
    for start in range(0, len(pairs), 45):
        print(f'"{"".join(pairs[start : start + 45])}"')
    print(";")


if __name__ == "__main__":
    main()
