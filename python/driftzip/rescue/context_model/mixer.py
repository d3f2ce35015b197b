"""The two layers that mix a question's inputs. NumPy's 32-bit arithmetic wraps, as it must."""

import numpy as np
from numpy.typing import NDArray

from .arithmetic import MAX_LOGIT, ONE, clamp_logit, squash

Vector = NDArray[np.int32]
TOPICS = 8


def dot(inputs: Vector, weights: Vector) -> Vector:
    sums = np.asarray((weights >> 8) @ inputs, np.int32)
    return np.asarray(np.clip(sums >> 14, -MAX_LOGIT, MAX_LOGIT), np.int32)


def train(inputs: Vector, weights: Vector, step: int) -> None:
    weights += inputs * np.int32(step) + 2048 >> 12


class Mixer:
    def __init__(self, inputs: int, mixers: int, first_weights: list[int]) -> None:
        first = np.array(first_weights, np.int32).reshape(TOPICS, -1)[:, :inputs] * 1024
        # By mixer and choice.
        self.sets: dict[tuple[int, int], Vector] = {(0, i): first[i] for i in range(TOPICS)}
        self.updates: dict[tuple[int, int], int] = {}
        self.last_sets = np.full((TOPICS, mixers), 9 * 2**20 // mixers, np.int32)
        self.last_sets[:, 0] = 2**22

    def predict(self, inputs: list[int], choices: list[int]) -> int:
        self.inputs = np.array(inputs, np.int32)
        self.chosen = list(enumerate(choices))
        for choice in self.chosen:
            if choice not in self.sets:
                self.sets[choice] = np.zeros(len(inputs), np.int32)
        self.logits = dot(self.inputs, np.stack([self.sets[choice] for choice in self.chosen]))
        self.last_weights = self.last_sets[choices[0]]
        self.logit = int(dot(self.logits, self.last_weights))
        return self.logit

    def learn(self, yes: bool) -> None:
        error = ONE * yes - squash(self.logit)
        first = int(self.logits[0])
        for k, choice in enumerate(self.chosen):
            age = self.updates.get(choice, 0)
            self.updates[choice] = age + 1
            rate = 130 + 28000 // (200 + age) if k else 25 + 40000 // (1000 + age)
            own = ONE * yes - squash(clamp_logit(first + int(self.logits[k])) if k else first)
            train(self.inputs, self.sets[choice], (own + error) * rate >> 7)
        train(self.logits, self.last_weights, error * 100 >> 6)
