import json

import numpy as np
from driftzip.rescue.model import Model
from driftzip.rescue.side_stream import require

TINY_WINDOW = 64


class RecordedModel(Model):
    """What a model said, as dump_logits recorded it."""

    def __init__(self, dump):
        record = json.loads(dump)
        super().__init__(record["start"], list(map(bytes.fromhex, record["pieces"])), TINY_WINDOW)
        self.record = record["logits"]

    def logits(self, lane, context):
        key = ",".join(map(str, context))
        require(key in self.record, f"the record lacks the context {key}")
        return np.array(self.record[key], np.float64)
