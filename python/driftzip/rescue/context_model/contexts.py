"""The contexts, the two strengths, and what they start from."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path

from .arithmetic import chain
from .parser import Features

SLOT_CONTEXTS = """
    order1 order2 order3 order4 order6 order12 word+order1 word+word1+order1 token+order1
    skeleton8+digits line_shape+word+digit_count above+above_next+order1 field+value
    topic+shape4+digits long_byte+short_byte+order1 field+field_byte+field_trust
    template_byte+line_byte+shape4 counted_byte+repeated_byte+skeleton4 shape8+digit_count word+gap
    line field+value+value_above plain6+order1 field+value+value1 order8 order16
    line_skeleton+digits column+above word+word2+order1 number1+skeleton4+digits field+value+value2
    field+value+first_value field+word+order1 word+word1 token+token2+order1 topic_above+word+order1
    topic+token plain3 skeleton16+digit_count skeleton4+digit_count digits+digit_count
    shape_above+line_shape+word column+opening+classes followers1+order1 followers2+order1 skip1
    bracket+shape4 indent+offset+bracket value topic+number1+digits
"""
COUNTER_CONTEXTS = """
    order1 order2 order3 word+order1 field+value_size shape4+digit_count place+drift+digit_count
    line_byte+line_trust classes field+order1 none order4 field+value drift+repeated_trust
    skeleton8+digits long_byte+long_trust column+opening counted_byte+repeated_byte+repeated_trust
    bracket+order1 word+word1 field_byte+field_trust+field
"""
ORDER_CONTEXTS = 6
HINTS = ["long", "short", "template", "field", "line", "counted", "repeated"]
FACTORS = [0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0xD6E8FEB86659FD93]


@dataclass(frozen=True)
class Shape:
    slots: int
    counters: int
    mixers: int
    sure_doubt: int
    guess_doubt: int


FAST, FULL = Shape(15, 7, 6, 500, 7000), Shape(50, 21, 16, 100, 1000)


def hashes(contexts: str, count: int, f: Features) -> list[int]:
    sums = (
        sum(f[name] * factor for name, factor in zip(context.split("+"), FACTORS, strict=False))
        for context in contexts.split()[:count]
    )
    return [chain(total, index << 20) for index, total in enumerate(sums)]


@functools.cache
def priors() -> list[list[int]]:
    """The states' logits, and the first mixer's weights at the fast and at the full strength."""
    text = (Path(__file__).parent.parent / "tables/context_priors.inc").read_text()
    tables = re.findall(r"\{\{([^}]*)\}\}", text)
    return [[int(number) for number in re.findall(r"-?\d+", table)] for table in tables]
