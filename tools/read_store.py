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
Scaled = tuple[Context, float]  # In the tiny layout, a context has a scale.
EMPTY: Context = (0, 0, 0.0)


def load(kind: str, data: bytes, offset: int) -> Any:
    return struct.unpack_from("<" + kind, data, offset)[0]


def field(data: bytes, bit: int, width: int) -> int:
    return (load("Q", data, bit // 8) >> bit % 8) & ((1 << width) - 1)


def binary32(x: float) -> float:
    return load("f", struct.pack("<f", x), 0)


def log10(p: float) -> float:
    """The tiny layout's own logarithm, which gives the same bits on every platform."""
    if not binary32(1.2e-38) < p < 1:
        return 0.0 if p >= 1 else -99.0
    n = (0x3FB504F3 - load("I", struct.pack("<f", p), 0)) >> 23
    x = (p * 2**n - 1) / (p * 2**n + 1)
    s = x * x
    series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9))))
    return binary32(0.8685889638065036 * x * series - 0.3010299956639812 * n)


def exp10(weight: float) -> float:
    d = 3.321928094887362 * min(max(weight, -37), 0)
    n = int(0.5 - d)
    x = (d + n) * 0.6931471805599453
    s = x * x
    even = 1 + s * (1 / 2 + s * (1 / 24 + s * (1 / 720)))
    odd = 1 + s * (1 / 6 + s * (1 / 120 + s * (1 / 5040)))
    return binary32((even + x * odd) / 2**n)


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


class Bits:
    """Bit fields that follow each other."""

    def __init__(self, data: bytes) -> None:
        self.rest = int.from_bytes(data, "little")

    def take(self, width: int) -> int:
        bits, self.rest = self.rest & ((1 << width) - 1), self.rest >> width
        return bits

    def numbers(self, flags: int, packed_widths: int, shared: bool = False) -> list[int]:
        """A run of 64 numbers of the tiny layout."""
        widths = [packed_widths >> 5 * c & 31 for c in range(5)]
        low, high = self.take(flags.bit_count()), self.take(flags.bit_count())
        found = []
        for place in range(64):
            c = 0
            if flags >> place & 1:
                c, low, high = 1 + (low & 1) + 2 * (high & 1), low >> 1, high >> 1
            base = sum(1 << width for width in widths[:c]) - (shared and c > 0)
            found.append(base + self.take(widths[c]))
        return found


class TinyLevel(Level):
    def __init__(self, arrays: dict[str, bytes], model: dict[str, Any], order: int) -> None:
        super().__init__(arrays, model, order)
        self.decoded: dict[int, list[tuple[int, float, Context, float]]] = {}

    def index(self, block: int) -> tuple[int, int]:
        """The block's first key and its offset."""
        key_bits, offset_bits = self.info["key_bits"], self.info["offset_bits"]
        index, bit = self.arrays["index"], block * (key_bits + offset_bits)
        return field(index, bit, key_bits), field(index, bit + key_bits, offset_bits)

    def decode(self, block: int) -> list[tuple[int, float, Context, float]]:
        """Each place's excess, value, context and scale."""
        offset = self.index(block)[1]
        bits = Bits(self.arrays["blocks"][offset : offset + 960])
        flags = bits.take(64)
        excesses = bits.numbers(bits.take(64), bits.take(25)) if self.keyed else [0] * 64
        counts = bits.numbers(flags, self.info["count_widths"] << 5, shared=not self.top)
        values = [load("f", self.arrays["values"], 4 * code) for code in counts]
        if self.top:
            return [(e, value, EMPTY, 0.0) for e, value in zip(excesses, values, strict=True)]
        begin, total_width = bits.take(self.info["begin_bits"]), bits.take(6)
        codes = bits.numbers(flags, self.info["context_widths"] << 5, shared=True)
        rows, flagged, total = [], 0, 0
        for place, code in enumerate(codes):
            size, scale, weight = struct.unpack_from("<Iff", self.arrays["contexts"], 12 * code)
            context = (begin if size else 0, size, weight)
            rows.append((excesses[place], values[place], context, scale))
            begin += size
            if flags >> place & 1:
                flagged, total = flagged + 1, total + size
                # Reading in order needs no totals, so they are only checked.
                if flagged in (16, 32, 48) and bits.take(total_width) != total:
                    raise ValueError("a block's totals are wrong")
        return rows

    def row(self, number: int) -> tuple[int, float, Context, float]:
        block, place = divmod(number, 64)
        if block not in self.decoded:
            self.decoded[block] = self.decode(block)
        return self.decoded[block][place]

    def key(self, begin: int, number: int) -> int:
        block, place = divmod(number, 64)
        least = self.index(block)[0] + place if begin <= 64 * block else number - begin
        return least + self.row(number)[0]

    def find(self, begin: int, size: int, key: int) -> int | None:
        i = bisect_left(range(begin, begin + size), key, key=lambda x: self.key(begin, x))
        return begin + i if i < size and self.key(begin, begin + i) == key else None


class Reader:
    def __init__(self, path: str | Path) -> None:
        values = dict(lmdb_items(Path(path).read_bytes()))
        packed = values.get(b"manifest", b"")
        if values.get(b"manifest.crc32") != struct.pack("<I", zlib.crc32(packed)):
            raise ValueError("the manifest is missing or fails its checksum")
        self.manifest = manifest = msgpack.unpackb(packed)
        if manifest["format"] != "lmstore" or manifest["version"] not in (1, 2):
            raise ValueError("not an lmstore file of version 1 or 2")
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
        self.tiny = model["layout"] == "tiny"
        level = {"fast": FastLevel, "compact": CompactLevel, "tiny": TinyLevel}[model["layout"]]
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
            score = binary32(score + weight)
        return score, (after + [EMPTY] * len(state))[: len(state)]

    def advance_tiny(self, state: list[Scaled], word: int) -> tuple[float, list[Scaled]]:
        _, value, context, scale = self.levels[0].row(word)
        p, after, key = 0.0 if word == 1 else value, [(context, scale)], word
        for level, ((begin, size, weight), scale) in zip(self.levels[1:], state, strict=True):
            if (found := level.find(begin, size, key)) is None:
                break
            _, value, context, next_scale = level.row(found)
            p = binary32(value * scale + exp10(weight) * p)
            after.append((context, next_scale))
            key = found - begin
        score = log10(p)
        for (_, _, weight), _ in state[len(after) - 1 :]:
            score = binary32(score + weight)
        return score, (after + [(EMPTY, 0.0)] * len(state))[: len(state)]

    def scores(self, sentence: str) -> list[float]:
        """The log10 probability of each token, and then of </s>."""
        advance, empty = (self.advance_tiny, (EMPTY, 0.0)) if self.tiny else (self.advance, EMPTY)
        scores = []
        for tokens in self.sentences(sentence):
            _, state = advance([empty] * (len(self.levels) - 1), 1)
            for word in [*map(self.lookup, tokens), 2]:
                score, state = advance(state, word)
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
