"""What followed each context."""

import math
from dataclasses import dataclass, field

DEPTH = 11


@dataclass
class Slot:
    key: int
    ranks: list[int] = field(default_factory=list)  # The newest first.
    counts: list[int] = field(default_factory=list)
    run: int = 0
    time: int = 0

    def add(self, rank: int, news: bool) -> None:
        if self.ranks[:1] == [rank]:
            self.run = min(self.run + 1, 255)
            if not news:
                return
        else:
            if self.counts:
                self.counts[0] -= max(self.counts[0] - 5, 0) // 2
            count = 0
            if rank in self.ranks:
                count = self.counts.pop(self.ranks.index(rank))
                self.ranks.remove(rank)
            self.ranks, self.counts = [rank, *self.ranks][:DEPTH], [count, *self.counts][:DEPTH]
            self.run = 1
        self.counts[0] += 1
        if sum(self.counts) > 127:
            self.counts = [(count + 1) // 2 for count in self.counts]


class SlotTable:
    def __init__(self) -> None:
        self.size = 2**11  # In buckets of four places.
        self.slots: dict[tuple[int, int], Slot] = {}  # By bucket and place.
        self.by_key: dict[int, Slot] = {}
        self.claimed = 0

    def claim(self, key: int, now: int) -> Slot:
        if key in self.by_key:
            return self.by_key[key]

        def staleness(place: tuple[int, int]) -> float:
            slot = self.slots.get(place)
            return now - slot.time >> sum(slot.counts).bit_length() if slot else math.inf

        place = max(((key % self.size, i) for i in range(4)), key=staleness)
        if place in self.slots:
            del self.by_key[self.slots[place].key]
        slot = self.slots[place] = self.by_key[key] = Slot(key)
        self.claimed += 1
        return slot

    def grow_if_full(self) -> None:
        if self.claimed > 2 * self.size and self.size < 2**20:
            self.size *= 2
            self.slots = {(slot.key % self.size, i): slot for (_, i), slot in self.slots.items()}
