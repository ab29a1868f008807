"""Slow, obvious language models in plain dictionaries. Nothing here imports lmstore."""

import math
from collections import Counter, defaultdict


def count(sentences, order):
    """Every n-gram up to the order, but the unigram <s>."""
    counts = Counter()
    for sentence in sentences:
        words = ["<s>", *sentence.split(), "</s>"]
        for n in range(1, order + 1):
            counts.update(tuple(words[i : i + n]) for i in range(len(words) - n + 1))
    del counts["<s>",]
    return counts


def by_context(counts):
    followers = defaultdict(dict)
    for ngram, number in counts.items():
        followers[ngram[:-1]][ngram[-1]] = number
    return followers


def predecessor_counts(counts, order):
    before = Counter(ngram[1:] for ngram in counts)
    return {
        ngram: number if len(ngram) == order or ngram[0] == "<s>" else before[ngram]
        for ngram, number in counts.items()
    }


class Oracle:
    """Subclasses give `order`, `words` (less <s>) and `logprob(history, word)`."""

    def known(self, word):
        return word if word in self.words or word == "<s>" else "<unk>"

    def context(self, history):
        return tuple(map(self.known, history[max(len(history) - self.order + 1, 0) :]))

    def scores(self, sentence, bos=True, eos=True):
        history, scores = ["<s>"] * bos, []
        for word in sentence.split() + ["</s>"] * eos:
            scores.append(self.logprob(history, word))
            history.append(word)
        return scores


class KneserNey(Oracle):
    """Chen and Goodman's equations, evaluated afresh for each query."""

    def __init__(self, sentences, order, min_counts=None):
        self.order, self.raw = order, count(sentences, order)
        self.min_counts = min_counts or [1] * order
        adjusted = predecessor_counts(self.raw, order)
        self.followers = by_context(adjusted)
        self.words = {"<unk>", *self.followers[()]}
        self.discounts = {}
        for length in range(1, order + 1):
            n = Counter(number for ngram, number in adjusted.items() if len(ngram) == length)
            found = [0]
            if n[1] and n[2] and n[3]:
                y = n[1] / (n[1] + 2 * n[2])
                found = [r - (r + 1) * y * n[r + 1] / n[r] for r in (1, 2, 3)]
            self.discounts[length] = found if min(found) > 0 else [0.5, 1, 1.5]

    def probability(self, context, word):
        lower = self.probability(context[1:], word) if context else 1 / len(self.words)
        seen, length = self.followers.get(context, {}), len(context) + 1
        kept = {
            follower: (number - self.discounts[length][min(number, 3) - 1]) / sum(seen.values())
            for follower, number in seen.items()
            if self.raw[(*context, follower)] >= self.min_counts[length - 1]
        }
        return kept.get(word, 0) + (1 - sum(kept.values())) * lower

    def logprob(self, history, word):
        return math.log10(self.probability(self.context(history), self.known(word)))


class Arpa(Oracle):
    """A clean ARPA file, scored by its definition."""

    def __init__(self, text):
        self.entries = {}
        for line in text.split("\n"):
            if "\t" in line:
                logprob, ngram, *weight = line.split("\t")
                self.entries[tuple(ngram.split(" "))] = float(logprob), float(*weight or [0])
        self.order = max(map(len, self.entries))
        self.words = {ngram[0] for ngram in self.entries if len(ngram) == 1} - {"<s>"}

    def logprob(self, history, word):
        context, word, charge = self.context(history), self.known(word), 0
        while (*context, word) not in self.entries:
            charge += self.entries.get(context, (0, 0))[1]
            context = context[1:]
        return charge + self.entries[(*context, word)][0]


def arpa_text(entries):
    order = max(map(len, entries))
    sections = [[ngram for ngram in entries if len(ngram) == n] for n in range(1, order + 1)]
    lines = ["\\data\\", *(f"ngram {n}={len(part)}" for n, part in enumerate(sections, 1))]
    for n, part in enumerate(sections, 1):
        lines += ["", f"\\{n}-grams:"]
        for ngram in part:
            logprob, weight = entries[ngram]
            lines.append(f"{logprob}\t{' '.join(ngram)}" + (f"\t{weight}" if n < order else ""))
    return "\n".join([*lines, "", "\\end\\", ""])
