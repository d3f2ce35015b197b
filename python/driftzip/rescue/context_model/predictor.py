"""The questions about one byte, their probabilities, and what the answers teach."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass

from . import contexts
from .alphabet import BYTE, CLASS, DIGITS_END, NODES, RANK, SPACE, kind_of
from .arithmetic import ONE, WordTable, chain, clamp, quotient, squash, stretch, width
from .contexts import HINTS, ORDER_CONTEXTS
from .matches import COPY_LENGTH, History, Match, Matches
from .mixer import Mixer
from .parser import NUMBER_END, Features, Parser
from .slots import Slot, SlotTable

SURE, GUESS, TREE, TREE_AFTER_MISS = range(4)
NO_RANK = -1

# Where the states of each source begin: in the table, and then within each of its three sections.
GATE, FAVOURITE, SECTIONS = 0, 1024, 1984
SPELLING, SUPPORT, CONFIDENCE, HINT, SLOT = 0, 1024, 1280, 1472, 1927
PER_HINT, BY_AGE, PER_SLOT, PER_SECTION = 65, 200, 328, 18327
COUNT_EDGES = [1, 2, 3, 4, 6, 9, 14, 24, 48]
RUN_EDGES = [2, 3, 4, 8, 32]


@dataclass
class Question:
    """Asks whether the byte's rank is from `first` to `last`."""

    stage: int
    first: int
    last: int
    name: int
    logit: int = 0


class Predictor:
    """All that lasts from byte to byte."""

    def __init__(self, full: bool) -> None:
        shape = self.shape = contexts.FULL if full else contexts.FAST
        states, *weights = contexts.priors()
        self.history, self.parser, self.matches = History(), Parser(), Matches()
        self.features = Features(int)
        self.parsed = self.modelled = self.new_counters = 0
        self.streaks = [0] * 2**17
        self.slots, self.counters = SlotTable(), WordTable()
        self.state_map = [squash(32 * logit) << 8 for logit in states]
        self.mixer = Mixer(21 + 3 * shape.slots + 2 * shape.counters, shape.mixers, weights[full])

    def byte_to_copy(self) -> int | None:
        long = self.matches.long
        return self.history.bytes[long.position] if long.length >= COPY_LENGTH else None

    def learn(self, byte: int) -> None:
        if self.byte_to_copy() == byte:
            self.history.push(byte)
            self.matches.long.position += 1
        else:
            NextByte(self).settle(lambda question: question.first <= RANK[byte] <= question.last)

    def skip(self, block: bytes) -> None:
        for byte in block:
            self.history.push(byte)
        if block:
            self.matches.long = Match()

    def catch_up(self) -> None:
        text = self.history.bytes
        if self.parsed < len(text):
            for position in range(max(self.parsed, len(text) - 1024), len(text)):
                self.parser.read(text, position, self.features)
            self.parsed = len(text)
            self.matches.resume(text, self.features)

    def probability(self, state: int) -> int:
        return self.state_map[state] >> 8

    def learn_state(self, state: int, yes: bool, shift: int) -> None:
        self.state_map[state] += (2**24 - 1) * yes - self.state_map[state] >> shift

    def append(self, byte: int, missed: bool) -> None:
        self.modelled += 1
        self.features["misses"] = (2 * self.features["misses"] + missed) % 16
        self.history.push(byte)
        self.parser.read(self.history.bytes, self.parsed, self.features)
        self.parsed += 1
        self.matches.update(self.history, self.parser, self.features)


class NextByte:
    """One byte that is modelled. Until `settle`, making this again gives the same."""

    def __init__(self, model: Predictor) -> None:
        model.catch_up()
        self.model, self.f = model, model.features
        self.hints = [self.hint_rank(self.f[name + "_byte"]) for name in HINTS]
        self.begin, self.end, self.depth = 0, 256, 0
        self.favourite = self.ruled_out = NO_RANK
        self.support = self.confidence = 0
        self.gate: int | None = None
        self.favourite_state: int | None = None
        self.first_stage = TREE
        if (broken_copy := model.byte_to_copy()) is not None:
            self.ruled_out = RANK[broken_copy]
            self.find_slots()
        elif self.is_sure():
            self.first_stage, self.favourite = SURE, self.hints[0]
        else:
            self.find_slots()
            if self.choose_favourite():
                self.first_stage = GUESS

    @staticmethod
    def hint_rank(hint: int) -> int:
        return hint - 1 if hint in (0, NUMBER_END) else RANK[hint - 1]

    def favourite_logit(self) -> int | None:
        state = self.gate if self.first_stage == SURE else self.favourite_state
        return None if state is None else stretch(self.model.probability(state))

    def is_sure(self) -> bool:
        f, model = self.f, self.model
        if not f["long_byte"]:
            return False
        skeleton = chain(f["skeleton8"], f["digit_count"])
        self.streaks = [chain(f["order6"], 1) % 2**16, 2**16 + skeleton % 2**16]
        first, second = (width(model.streaks[index], 7) for index in self.streaks)
        differs = bool({f["short_byte"], f["template_byte"]} - {0, f["long_byte"]})
        self.gate = GATE + 128 * first + 16 * second + f["long_trust"] // 4 * 2 + differs
        return ONE - model.probability(self.gate) < model.shape.sure_doubt

    def find_slots(self) -> None:
        model, shape = self.model, self.model.shape
        hashes = contexts.hashes(contexts.SLOT_CONTEXTS, shape.slots, self.f)
        self.keys = [max(hash % 2**32, 1) for hash in hashes]
        found = map(model.slots.by_key.get, self.keys)
        self.found: dict[int, Slot] = {i: slot for i, slot in enumerate(found) if slot}
        model.counters.grow_to(min(4 * model.new_counters, 2**22))
        self.counter_hashes = contexts.hashes(contexts.COUNTER_CONTEXTS, shape.counters, self.f)

    def choose_favourite(self) -> bool:
        for context, slot in self.found.items():
            if context < ORDER_CONTEXTS:
                self.favourite = slot.ranks[0]
        if self.hints[0] != NO_RANK and (self.favourite == NO_RANK or self.f["long_trust"] >= 20):
            self.favourite = self.hints[0]
        if self.favourite == NO_RANK:
            return False
        backers = [slot for slot in self.found.values() if slot.ranks[0] == self.favourite]
        unanimous = sum(len(slot.ranks) == 1 for slot in backers)
        steady = sum(slot.run >= 3 for slot in backers)
        scale = self.model.shape.slots + 1
        backing = 8 * (8 * unanimous // scale) + 8 * steady // scale
        dissent = width((24 * (len(self.found) - len(backers)) + scale - 1) // scale, 4)
        self.support = 4 * backing + min(dissent, 3)
        self.favourite_state = FAVOURITE + 15 * backing + 3 * dissent + kind_of(self.favourite)
        probability = self.model.probability(self.favourite_state)
        self.confidence = clamp(stretch(probability) + 512 >> 8, 0, 7)
        return ONE - probability < self.model.shape.guess_doubt

    def settle(self, answer: Callable[[Question], bool]) -> int:
        """Asks until one byte is left, and learns it."""
        if self.first_stage != TREE:
            guess = Question(self.first_stage, self.favourite, self.favourite, BYTE[self.favourite])
            if guess.stage == SURE:
                guess.logit = self.favourite_logit() or 0
                if answer(guess):
                    return self.finish(self.favourite)
                self.find_slots()
            elif self.ask(guess, answer):
                self.update_slots(self.favourite, news=guess.logit <= 1000)
                return self.finish(self.favourite)
            self.ruled_out = self.favourite
        stage = TREE if self.ruled_out == NO_RANK else TREE_AFTER_MISS
        while node := NODES.get((self.begin, self.end)):
            if self.begin == self.ruled_out == node.split - 1:
                yes = False
            elif node.split == self.ruled_out == self.end - 1:
                yes = True
            else:
                yes = self.ask(Question(stage, self.begin, node.split - 1, node.number), answer)
            self.begin, self.end = (self.begin, node.split) if yes else (node.split, self.end)
            self.depth += 1
        self.update_slots(self.begin, news=True)
        return self.finish(self.begin)

    def update_slots(self, rank: int, news: bool) -> None:
        for key in self.keys:
            slot = self.model.slots.claim(key, self.model.modelled)
            slot.add(rank, news)
            slot.time = self.model.modelled
        self.model.slots.grow_if_full()

    def finish(self, rank: int) -> int:
        model = self.model
        if self.favourite_state is not None:
            model.learn_state(self.favourite_state, rank == self.favourite, 8)
        if self.gate is not None:
            hit = rank == self.hints[0]
            model.learn_state(self.gate, hit, 9)
            for index in self.streaks:
                model.streaks[index] = min(model.streaks[index] + 1, 255) if hit else 0
        model.append(BYTE[rank], missed=rank != self.favourite)
        return BYTE[rank]

    def ask(self, question: Question, answer: Callable[[Question], bool]) -> bool:
        mixed = MixedQuestion(self, question)
        yes = answer(question)
        mixed.learn(yes)
        return yes


class MixedQuestion:
    """Gathers the inputs, and sets the question's logit."""

    def __init__(self, byte: NextByte, question: Question) -> None:
        self.byte, self.model, self.question = byte, byte.model, question
        self.guessing = question.stage == GUESS
        kind = 0 if self.guessing else 1 if byte.end <= DIGITS_END else 2
        self.section = SECTIONS + kind * PER_SECTION
        self.states: list[int] = []
        self.inputs: list[int] = []
        self.counters: list[tuple[int, int]] = []  # Each after its hash.
        self.witnesses = self.known_orders = self.certain_orders = 0
        self.add_other_inputs()
        for context in range(self.model.shape.slots):
            self.add_slot_inputs(context)
        self.add_counter_inputs()
        choices = self.choose_mixers()[: self.model.shape.mixers]
        question.logit = self.model.mixer.predict([*self.inputs, 256], choices)

    def side_of(self, rank: int) -> int:
        """0 for a rank that is not possible, 1 if it answers no, and 2 if yes."""
        if not self.byte.begin <= rank < self.byte.end or rank == self.byte.ruled_out:
            return 0
        return 1 + (self.question.first <= rank <= self.question.last)

    def add_state(self, state: int, inputs: int = 2) -> None:
        self.states.append(self.section + state)
        probability = self.model.probability(self.section + state)
        self.inputs += [stretch(probability), probability - ONE // 2 >> 6][:inputs]

    def tree_confidence(self) -> int:
        byte = self.byte
        return 64 * self.side_of(byte.favourite) + 8 * byte.confidence + min(byte.depth, 7)

    def add_other_inputs(self) -> None:
        byte, question = self.byte, self.question
        if self.guessing:
            gate = -512
            if byte.gate is not None and byte.favourite == byte.hints[0]:
                gate = stretch(self.model.probability(byte.gate))
            support = byte.support
            confidence = 8 * clamp(gate + 512 >> 7, 0, 23) + byte.confidence
        else:
            miss = int(byte.ruled_out != NO_RANK)
            if byte.begin <= byte.ruled_out < byte.end:
                miss = 2 + (byte.ruled_out <= question.last)
            support = 32 * miss + 8 * kind_of(byte.begin) + min(byte.depth, 7)
            confidence = self.tree_confidence()
        self.add_state(SPELLING + 256 * min(CLASS[byte.f["order1"]], SPACE) + question.name)
        self.add_state(SUPPORT + support)
        self.add_state(CONFIDENCE + confidence)
        for i, (name, rank) in enumerate(zip(HINTS, byte.hints, strict=True)):
            side = self.side_of(rank)
            if rank == NUMBER_END - 1 and byte.depth == 0:
                side = 1 + (question.first >= DIGITS_END)
            trust = byte.f[name + "_trust"]
            self.add_state(HINT + i * PER_HINT + (2 * trust + side if side else 0))

    def add_slot_inputs(self, context: int) -> None:
        slot = self.byte.found.get(context)
        sides = [self.side_of(rank) for rank in slot.ranks] if slot else []
        if not slot or not any(sides):
            self.inputs += [0, 0, 0]
            return
        sums = [0, 0, 0]
        for side, count in zip(sides, slot.counts, strict=True):
            sums[side] += count
        noes, yeses = (bisect.bisect(COUNT_EDGES, total) for total in sums[1:])
        self.witnesses += 1
        if context < ORDER_CONTEXTS:
            self.known_orders += 1
            self.certain_orders += 0 in (noes, yeses)
        newest = next(i for i, side in enumerate(sides) if side)
        recency = 5 + min(newest, 2) if newest else bisect.bisect(RUN_EDGES, slot.run)
        age = width(self.model.modelled - slot.time >> 4, 14) // 2
        base = SLOT + context * PER_SLOT + sides[newest] - 1
        self.add_state(base + 20 * yeses + 2 * noes)
        self.add_state(base + BY_AGE + 16 * age + 2 * recency, inputs=1)

    def add_counter_inputs(self) -> None:
        name = self.question.name
        line, place = (256 + name, 0) if self.guessing else divmod(name, 16)
        for context_hash in self.byte.counter_hashes:
            hash = chain(context_hash, line) ^ place
            counter, check = self.model.counters[hash], max(hash >> 56, 1)
            if counter >> 8 & 255 != check:
                counter = 2**31 | check << 8
            self.counters.append((hash, counter))
            probability, count = counter >> 16, counter & 255
            self.inputs += [stretch(probability), (probability - ONE // 2) * min(count, 4) >> 8]

    def choose_mixers(self) -> list[int]:
        byte, f = self.byte, self.byte.f
        stage, kind = self.question.stage - GUESS, kind_of(self.question.first)
        topic, step = kind, 0
        if not self.guessing:
            topic += 3 if kind == kind_of(byte.end - 1) else 6
            step = 4 * stage - 3 + min(byte.depth, 3)
        agreement = sum(self.side_of(rank) * 3 ** (4 - i) for i, rank in enumerate(byte.hints[:5]))
        others = [
            f["field"],
            agreement,
            chain(f["shape4"], 0),
            self.question.name,
            f["order1"],
            byte.support if self.guessing else self.tree_confidence(),
            chain(f["value_size"], f["field"]),
            f["misses"] + 16 * (f["long_trust"] // 4),
            chain(f["line_shape"], 0),
            chain(f["skeleton4"], f["digit_count"]),
            chain(f["classes"] % 512, kind),
            16 * (32 * self.witnesses // (self.model.shape.slots + 1)) + min(byte.depth, 7),
            chain(f["column"], f["opening"]),
            chain(f["word"], 0),
        ]
        by_field, *rest = (value % 512 * 3 + stage for value in others)
        return [topic, by_field, 9 * (8 * self.certain_orders + self.known_orders) + step, *rest]

    def learn(self, yes: bool) -> None:
        model = self.model
        error = abs(ONE * yes - squash(self.question.logit))
        if error >= 40:
            for hash, counter in self.counters:
                count = counter & 255
                rate = ONE // (2 * count + 3)
                change = quotient(((ONE - 1) * yes - (counter >> 16)) * rate, ONE // 2)
                model.counters[hash] = counter + (change << 16) + (count < 255)
                model.new_counters += count == 0
        if error >= 150:
            for state in self.states:
                model.learn_state(state, yes, 7)
        if error >= 400:
            model.mixer.learn(yes)
