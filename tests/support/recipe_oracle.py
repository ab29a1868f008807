"""A slow scorer of recipes' files, from formats/recipes.md. It shares no code with lmstore.

It reads the fast and compact layouts, with no split arrays.
"""

from itertools import combinations
from math import exp, log, log10, prod
from typing import NamedTuple

import msgpack
from read_store import CompactLevel, FastLevel, binary32, field, lmdb_items, load

BOS, EOS = 1, 2


class Answer(NamedTuple):
    p: float
    cues: tuple = (0, 0)
    silent: bool = False


def table_size(successors):
    if successors <= 8:
        return successors
    sizes = (c if c < 16 else (8 + (c & 7)) << ((c >> 3) - 1) for c in range(256))
    return next(size for size in sizes if size >= successors + successors // 4)


class Node(NamedTuple):
    value: float
    slots: int
    log_weight: float

    @property
    def weight(self):
        return 10**self.log_weight

    def cues(self, length):
        edge, band = binary32(-0.04), 0
        for _ in range(9):
            band, edge = band + (edge > self.log_weight), binary32(edge * 1.5)
        row = 10 * min(length, 5)
        return row + min(self.slots.bit_length(), 9), row + band


ABSENT = Node(0.0, 0, 0.0)


class RecipeOracle:
    """Each kind is a method. `h` is the sentence's words and `d` the document's, newest first."""

    def __init__(self, path):
        values = dict(lmdb_items(path.read_bytes()))
        manifest = msgpack.unpackb(values[b"manifest"])
        arrays = {
            name: values.get(f"{name}#000000".encode(), b"")[about["padding"] :]
            for name, about in manifest["arrays"].items()
        }
        self.root, self.size = manifest["model"]["root"], manifest["vocabulary"]["size"]
        self.arrays, self.levels = arrays, {}

    def document_scores(self, sentences):
        """The log10 probability of each sentence, which is a list of ids."""
        d, totals = [], []
        for sentence in sentences:
            h, total = [BOS], 0
            for w in [*sentence, EOS]:
                total += log10(self.ask(self.root, w, h, d).p)
                h, d = [w, *h], [w, *d]
            totals.append(total)
        return totals

    def ask(self, c, w, h, d):
        return getattr(self, c["kind"].replace("-", "_"))(c, w, h, d)

    def at(self, part, i):
        bits = part["most"].bit_length() if part["part"] == "numbers" else part["bits"]
        code = field(self.arrays[part["array"]], i * bits, bits)
        if part["part"] == "numbers":
            return code
        if bits == 32:
            return load("f", code.to_bytes(4, "little"), 0)
        return load("f", self.arrays[part["array"] + "-values"], 4 * code)

    def node(self, trie, path):
        is_fast = trie["layout"] == "fast"
        if trie["arrays"] not in self.levels:
            level, orders = FastLevel if is_fast else CompactLevel, len(trie["levels"])
            self.levels[trie["arrays"]] = [level(self.arrays, trie, n + 1) for n in range(orders)]
        levels = self.levels[trie["arrays"]]

        def find(path):
            """A node's number, and its context's `begin`."""
            if len(path) == 1:
                return path[0], 0
            parent, key = find(path[:-1])[0], path[-1]
            if parent is None:
                return None, 0
            if not is_fast and trie.get("linked", True):
                suffix, first = find(path[1:])
                key = None if suffix is None else suffix - first
            begin, size, _ = levels[len(path) - 2].entry(parent)[1]
            return None if key is None else levels[len(path) - 1].find(begin, size, key), begin

        if (number := find(path)[0]) is None:
            return ABSENT
        logprob, (_, size, weight) = levels[len(path) - 1].entry(number)
        return Node(10**logprob, size if is_fast else table_size(size), weight)

    def back_off(self, trie, paths, target):
        p, cues = self.node(trie, [target]).value, (0, 0)
        for path in paths:
            node = self.node(trie, path)
            p = self.node(trie, [*path, target]).value or p * node.weight
            cues = node.cues(len(path)) if node.slots else cues
        return Answer(p, cues)

    def ngram(self, c, w, h, d):
        longest = min(len(h), len(c["table"]["levels"]) - 1)
        return self.back_off(c["table"], [h[:k][::-1] for k in range(1, longest + 1)], w)

    def chain(self, c, w, h, d):
        targets = c["classes"]["most"] + 1 if "shares" in c else self.size
        path, walk = [], []
        for k, by_class in c["features"]:
            if k > len(h):
                break
            path = [*path, targets + (self.at(c["classes"], h[k - 1]) if by_class else h[k - 1])]
            if not self.node(c["table"], path).slots:
                break
            walk.append(path)
        if "shares" not in c:
            return self.back_off(c["table"], walk, w)
        found = self.back_off(c["table"], walk, self.at(c["classes"], w))
        return found._replace(p=found.p * self.at(c["shares"], w))

    def aggregate(self, c, w, h, d):
        count = c["classes"]
        p = sum(
            self.at(c["entering"], h[0] * count + i) * self.at(c["emitting"], w * count + i)
            for i in range(count)
        )
        return Answer(p, (h[0].bit_length(), 0))

    def mixed_order(self, c, w, h, d):
        base, p, left = self.ask(c["base"], w, h, d), 0, 1
        for k, matrix in enumerate(c["matrices"]):
            v = h[k] if k < len(h) else BOS
            root = self.node(matrix, [v])
            r = left if k == len(c["matrices"]) - 1 else left * root.value
            p += r * (1 - root.weight) * self.node(matrix, [v, w]).value + r * root.weight * base.p
            left -= r
        return base._replace(p=p)

    def backoff(self, c, w, h, d):
        length = len(c["table"]["levels"]) - 1
        path = h[:length][::-1]
        node = self.node(c["table"], path) if len(path) == length else ABSENT
        listed = node.slots and self.node(c["table"], [*path, w]).value
        p = listed or node.weight * self.ask(c["base"], w, h, d).p
        return Answer(p, node.cues(min(node.slots, 1)))

    def mixture(self, c, w, h, d):
        answers = [self.ask(part, w, h, d) for part in c["components"]]
        weights = [0 if a.silent else x for a, x in zip(answers, c["weights"], strict=True)]
        if "gate" in c:
            cues = [cue for answer in answers for cue in answer.cues]
            rows = [h[0] if h[0] < 256 else 256 + h[0].bit_length()]
            rows += [289 + 64 * i + cue for i, cue in enumerate(cues)]
            for j in range(len(weights)):
                total = sum(self.at(c["gate"], row * len(weights) + j) for row in rows)
                weights[j] *= exp(min(max(total, -20), 20))
        mixed = sum(x * answer.p for x, answer in zip(weights, answers, strict=True))
        return Answer(mixed and mixed / sum(weights), answers[0].cues, not any(weights))

    def cache(self, c, w, h, d):
        d, context, share = d[: c["weights"]["length"]], c["context"], 1
        if "stems" in c:
            share = self.at(c["shares"], w)
            w, *d = (self.at(c["stems"], word) for word in [w, *d])
        places = [m for m in range(len(d) - context) if d[m + 1 : m + 1 + context] == d[:context]]
        total = sum(self.at(c["weights"], m) for m in places)
        if not total:
            return Answer(0, silent=True)
        hits = sum(self.at(c["weights"], m) for m in places if d[m] == w)
        first = 1 + 16 * (context > 0 and len({d[m] for m in places}) > 1)
        matches = len(places) if len(places) < 4 else len(places).bit_length() + 1
        return Answer(hits / total * share, (first + matches, first + places[0].bit_length()))

    def class_cache(self, c, w, h, d):
        base, classes = self.ask(c["base"], w, h, d), c["base"]["classes"]
        group = self.at(classes, w)
        held = [v for v in d[: c["window"]] if self.at(classes, v) == group][: c["size"]]
        if not held:
            return base
        weight, share = self.at(c["weights"], group), self.at(c["base"]["shares"], w)
        return base._replace(p=base.p * (1 - weight + weight * held.count(w) / len(held) / share))

    def associations(self, c, w, h, d):
        d, matrix = d[: c["weights"]["length"]], c["matrix"]
        weights = [self.at(c["weights"], m) for m in range(len(d))]
        unigram = self.node(matrix, [w]).value
        mixed = sum(
            x * (self.node(matrix, [v, w]).value + self.node(matrix, [v]).weight * unigram)
            for x, v in zip(weights, d, strict=True)
        )
        return Answer(mixed and mixed / sum(weights), (len(d).bit_length(), 0), not any(weights))

    def domain(self, c, v, h):
        """The probabilities in a word's domain, by word."""
        events = [[], [], []]
        for f in range(self.at(c["firsts"], v), self.at(c["firsts"], v + 1)):
            start, end = self.at(c["edges"], 2 * f), self.at(c["edges"], 2 * f + 1)
            for x in range(max(start, 2), end):
                word, *before = (self.at(c["text"], x - back) for back in range(3))
                for k in range(3):
                    if word != BOS and before[:k] == h[:k]:
                        events[k].append(word)
        u = [2**k * log(max(len(events[k]), 1 if k else 2)) for k in range(3)]
        return {
            w: sum(u[k] * events[k].count(w) / max(len(events[k]), 1) for k in range(3)) / sum(u)
            for w in set(events[0])
        }

    def domains(self, c, w, h, d):
        base, weight, q, places = self.ask(c["base"], w, h, d), c["weight"], {}, []
        for m, v in enumerate(d[: c["window"]]):
            if len(q) < c["domains"] and self.at(c["firsts"], v) < self.at(c["firsts"], v + 1):
                q[v] = q.get(v) or self.domain(c, v, h)
                places.append((weight * exp(-(m + 1) / c["decay"]), v))
        if not q:
            return base
        if c["combine"] == "decay":
            mixed = base.p + sum(x * q[v].get(w, 0) for x, v in places)
            return base._replace(p=mixed / (1 + sum(x for x, _ in places)))
        if c["combine"] == "equal":
            own = sum(each.get(w, 0) for each in q.values()) / len(q)
        else:
            sets = list(combinations(q.values(), min(c["factors"], len(q))))
            union = {
                v: 1 - prod(1 - prod(each.get(v, 0) for each in chosen) for chosen in sets)
                for v in set().union(*q.values())
            }
            if not any(union.values()):
                return base
            own = union.get(w, 0) / sum(union.values())
        return base._replace(p=(1 - weight) * base.p + weight * own)
