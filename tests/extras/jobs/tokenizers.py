"""Train and query a model of a tokenizer.json's pieces, as docs/subwords.md does.

The file and its pieces are worked out here, so the job holds for any version's interface.
"""

import json
import re
from pathlib import Path

from job_support import CORPUS, QUERIES, check_subwords

END = "<|endoftext|>"


def pieces_of(line):
    """Split as byte-level BPE does with the three merges below."""
    spelt = line.encode().decode("latin-1").replace(" ", "Ġ")
    return re.findall("Ġthe|the|th|.", spelt)


pieces = {piece for line in CORPUS + QUERIES for piece in pieces_of(line)} | {"th", "the"}
ids = {piece: number for number, piece in enumerate([END, *sorted(pieces)])}
byte_level = {"type": "ByteLevel", "add_prefix_space": False, "trim_offsets": True}
matching = dict.fromkeys(["single_word", "lstrip", "rstrip", "normalized"], False)
plain = {
    "version": "1.0",
    "truncation": None,
    "padding": None,
    "added_tokens": [{"id": 0, "content": END, "special": True, **matching}],
    "normalizer": None,
    "pre_tokenizer": byte_level,
    "post_processor": None,
    "decoder": byte_level,
    "model": {"type": "BPE", "vocab": ids, "merges": ["t h", "th e", "Ġ the"]},
}
# The manual says that these settings are ignored.
with_settings = plain | {
    "truncation": {"direction": "Right", "max_length": 4, "strategy": "LongestFirst", "stride": 0},
    "padding": {
        "strategy": {"Fixed": 64},
        "direction": "Right",
        "pad_to_multiple_of": None,
        "pad_id": 0,
        "pad_type_id": 0,
        "pad_token": END,
    },
    "model": plain["model"] | {"dropout": 0.5},
}
for described in (plain, with_settings):
    Path("tokenizer.json").write_text(json.dumps(described))
    check_subwords("tokenizer.json", pieces_of)
