"""A user's side of a personal model, from formats/personal.md alone, in dictionaries."""

from collections import Counter, defaultdict

DISCOUNTS = 0.65, 0.8, 0.9


class PersonalOracle:
    def __init__(self, lines, order, added=()):
        self.order, self.added, self.after = order, set(added), defaultdict(Counter)
        for line in lines:
            words = ["<s>", *line.split(), "</s>"]
            for end in range(1, len(words)):
                for start in range(max(end + 1 - order, 0), end + 1):
                    counts = self.after[tuple(words[start:end])]
                    counts[words[end]] += 1
                    if counts[words[end]] > 1:
                        break

    def probability(self, history, word, under_base, shares):
        own, place = under_base, 0
        for length in range(min(len(history), self.order - 1) + 1):
            if counts := self.after.get(tuple(history[len(history) - length :])):
                total, discount = counts.total(), DISCOUNTS[min(length, 2)]
                own = (max(counts[word] - discount, 0) + discount * len(counts) * own) / total
                place = length and 3 * min(length, 3) + (total > 1) + (total > 7)
        share, each = shares[place][0], min(2e-5, 0.01 / max(len(self.added), 1))
        blended = (1 - share) * under_base + share * own
        return (1 - each * len(self.added)) * blended + each * (word in self.added)
