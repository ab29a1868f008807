"""A reference reader of back-off stores, written from formats/*.md alone.

It shares no code with lmstore, so their agreement tests the specification.
Usage: python tools/read_store.py MODEL < text
"""

import struct
import sys
import unicodedata
import zlib
from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import marisa_trie
import msgpack

Context = tuple[int, int, float]  # begin, size, weight
EMPTY: Context = (0, 0, 0.0)


def load(kind: str, data: bytes, offset: int) -> Any:
    return struct.unpack_from("<" + kind, data, offset)[0]


def field(data: bytes, bit: int, width: int) -> int:
    return (load("Q", data, bit // 8) >> bit % 8) & ((1 << width) - 1)


def mix(x: int) -> int:
    x = x * 0x9E3779B97F4A7C15 % 2**64
    return x ^ (x >> 32)


def lmdb_items(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    if len(data) < 152 or struct.unpack_from("<II", data, 16) != (0xBEEFC0DE, 1):
        raise ValueError("not an LMDB file")
    size = load("I", data, 40)
    if len(data) < size + 152:
        raise ValueError("the file is truncated")
    header = max(0, size, key=lambda start: load("Q", data, start + 144))
    root, last = struct.unpack_from("<QQ", data, header + 128)
    if len(data) < (last + 1) * size:
        raise ValueError("the file is truncated")
    pending, seen = [root], set()
    while pending:
        number = pending.pop()
        page = data[number * size : (number + 1) * size]
        if number > last or number in seen or load("Q", page, 0) != number:
            raise ValueError("the LMDB index is damaged")
        seen.add(number)  # A cycle would never end.
        for (node,) in struct.iter_unpack("<H", page[16 : load("H", page, 12)]):
            a, f, length = struct.unpack_from("<IHH", page, node)
            end = node + 8 + length
            if load("H", page, 10) & 1:
                pending.append(a + (f << 32))
            else:
                start = load("Q", page, end) * size + 16 if f & 1 else number * size + end
                yield page[node + 8 : end], data[start : start + a]


class Level:
    """The n-grams of one order."""

    def __init__(self, arrays: dict[str, bytes], model: dict[str, Any], order: int) -> None:
        prefix = f"{model['arrays']}/{order}/"
        self.arrays = {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
        self.info = model["levels"][order - 1]
        self.keyed, self.top = order > 1, order == len(model["levels"])

    def value(self, name: str, code: int) -> float:
        if self.info[name + "_bits"] == 32:
            return load("f", code.to_bytes(4, "little"), 0)
        return load("f", self.arrays[name + "s"], 4 * code)


class FastLevel(Level):
    def record(self, slot: int) -> list[int]:
        widths = [self.info[n + "_bits"] for n in ("word", "begin", "size", "logprob", "backoff")]
        start = slot * ((sum(widths) + 7) // 8) * 8
        records = self.arrays["records"]
        return [field(records, start + sum(widths[:i]), w) for i, w in enumerate(widths)]

    def entry(self, slot: int) -> tuple[float, Context]:
        _, begin, c, logprob, backoff = self.record(slot)
        size = c if c < 16 else (8 + (c & 7)) << ((c >> 3) - 1)
        context = EMPTY if self.top else (begin, size, self.value("backoff", backoff))
        return self.value("logprob", logprob), context

    def find(self, begin: int, size: int, word: int) -> int | None:
        first = 0 if size <= 8 else (word * 0x9E3779B1 % 2**32 * size) >> 32
        for step in range(size):
            slot = begin + (first + step) % size
            if (held := self.record(slot)[0]) >= word:
                return slot if held == word else None
        return None


class CompactLevel(Level):
    def __init__(self, arrays: dict[str, bytes], model: dict[str, Any], order: int) -> None:
        super().__init__(arrays, model, order)
        self.decoded: dict[int, list[tuple[int, float, Context]]] = {}

    def decode(self, block: int) -> list[tuple[int, float, Context]]:
        """Read a whole block in order, which is plainer than counting bits."""
        offset, first_key = divmod(load("Q", self.arrays["index"], 8 * block), 1 << 28)
        count = min(64, self.info["ngrams"] - 64 * block)
        rest = int.from_bytes(self.arrays["blocks"][offset : offset + 1320], "little")

        def take(width: int) -> int:
            nonlocal rest
            bits, rest = rest & ((1 << width) - 1), rest >> width
            return bits

        def planes() -> list[int]:
            low, high = take(64), take(64)
            return [(low >> i & 1) + 2 * (high >> i & 1) for i in range(count)]

        widths = [take(5) for _ in range(4)]
        total_width, base = take(6), first_key if take(6) & 1 else 0
        classes = planes() if self.keyed else []
        kinds, begin = ([0] * count, 0) if self.top else (planes(), take(32))
        keys = [base + take(widths[c]) for c in classes] or [0] * count
        logprobs = [self.value("logprob", take(self.info["logprob_bits"])) for _ in kinds]
        codes = [take(self.info["backoff_bits"]) if k > 1 else self.info["usual"] for k in kinds]
        rows, total = [], 0
        for key, logprob, kind, code in zip(keys, logprobs, kinds, codes, strict=True):
            size = min(kind, 1)
            if kind == 3:
                size = take(total_width) - total
                total += size
            weight = self.value("backoff", code) if kind else 0.0
            rows.append((key, logprob, (begin if size else 0, size, weight)))
            begin += size
        return rows

    def row(self, number: int) -> tuple[int, float, Context]:
        block, place = divmod(number, 64)
        if block not in self.decoded:
            self.decoded[block] = self.decode(block)
        return self.decoded[block][place]

    def entry(self, number: int) -> tuple[float, Context]:
        return self.row(number)[1:]

    def find(self, begin: int, size: int, key: int) -> int | None:
        i = bisect_left(range(begin, begin + size), key, key=lambda x: self.row(x)[0])
        return begin + i if i < size and self.row(begin + i)[0] == key else None


class Reader:
    def __init__(self, path: str | Path) -> None:
        values = dict(lmdb_items(Path(path).read_bytes()))
        packed = values.get(b"manifest", b"")
        if values.get(b"manifest.crc32") != struct.pack("<I", zlib.crc32(packed)):
            raise ValueError("the manifest is missing or fails its checksum")
        self.manifest = manifest = msgpack.unpackb(packed)
        if manifest["format"] != "lmstore" or manifest["version"] != 1:
            raise ValueError("not an lmstore file of version 1")
        model = manifest["model"]
        if model["kind"] != "ngram":
            raise ValueError(f"only 'ngram' models can be read, and this is {model['kind']!r}")
        self.arrays: dict[str, bytes] = {}
        for name, about in manifest["arrays"].items():
            pieces = (values.get(f"{name}#{i:06}".encode(), b"") for i in range(about["pieces"]))
            self.arrays[name] = b"".join(piece[about["padding"] :] for piece in pieces)
            if zlib.crc32(self.arrays[name]) != about["crc32"]:
                raise ValueError(f"the array {name} fails its checksum")
        self.size, self.hashed = (manifest["vocabulary"][key] for key in ("size", "hashed"))
        if self.hashed < self.size:
            self.trie = marisa_trie.BinaryTrie().frombytes(self.arrays["vocabulary/trie"])
        self.ranked = model["layout"] == "compact"
        level = {"fast": FastLevel, "compact": CompactLevel}[model["layout"]]
        self.levels = [level(self.arrays, model, n + 1) for n in range(len(model["levels"]))]

    def sentences(self, sentence: str) -> list[list[bytes]]:
        text = self.manifest["text"]
        form = text["normalize"]
        sentence = unicodedata.normalize(form, sentence) if form else sentence
        if text["lowercase"]:
            sentence = unicodedata.normalize(form, sentence.lower()) if form else sentence.lower()
        sentences: list[list[bytes]] = [[]]
        # bytes.split cuts at exactly 9 to 13 and 32.
        for word in sentence.encode(errors="surrogateescape").split():
            if word in (b"<s>", b"</s>"):
                sentences.append([])
            elif text["tokens"] == "word":
                sentences[-1].append(word)
            else:
                letters = [word] if word == b"<unk>" else [c.encode() for c in word.decode()]
                sentences[-1] += [b"<space>", *letters] if sentences[-1] else letters
        return [tokens for tokens in sentences if tokens] or [[]]

    def lookup(self, word: bytes) -> int:
        h = len(word)
        for start in range(0, len(word), 8):
            h = mix(h ^ int.from_bytes(word[start : start + 8], "little"))
        h, slots = mix(h), self.arrays["vocabulary/slots"]
        n, mask = len(slots) // 4, (1 << self.hashed.bit_length()) - 1
        i = ((h >> 32) * n) >> 32
        while slot := load("I", slots, 4 * i):
            if slot & ~mask == h & 0xFFFFFFFF & ~mask:
                found = (slot & mask) - 1
                start, end = struct.unpack_from("<II", self.arrays["vocabulary/offsets"], 4 * found)
                if self.arrays["vocabulary/spellings"][start:end] == word:
                    return found
            i = (i + 1) % n
        if self.hashed < self.size and (key := self.trie.get(word)) is not None:
            width = self.size.bit_length()
            return field(self.arrays["vocabulary/ids"], key * width, width)
        return 0

    def advance(self, state: list[Context], word: int) -> tuple[float, list[Context]]:
        score, context = self.levels[0].entry(word)
        after, key = [context], word
        for level, (begin, size, _) in zip(self.levels[1:], state, strict=True):
            if (found := level.find(begin, size, key)) is None:
                break
            score, context = level.entry(found)
            after.append(context)
            key = found - begin if self.ranked else word
        for _, _, weight in state[len(after) - 1 :]:
            score = load("f", struct.pack("<f", score + weight), 0)  # Each sum is binary32.
        return score, (after + [EMPTY] * len(state))[: len(state)]

    def scores(self, sentence: str) -> list[float]:
        """The log10 probability of each token, and then of </s>."""
        scores = []
        for tokens in self.sentences(sentence):
            _, state = self.advance([EMPTY] * (len(self.levels) - 1), 1)
            for word in [*map(self.lookup, tokens), 2]:
                score, state = self.advance(state, word)
                scores.append(score)
        return scores


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: read_store.py MODEL < text")
    try:
        reader = Reader(sys.argv[1])
        for line in sys.stdin.buffer:
            print(*reader.scores(line.decode()), sep="\n")
    except (OSError, ValueError, struct.error) as error:
        sys.exit(f"read_store.py: {error}")
