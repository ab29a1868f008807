"""Recipes for tests: the built-in ones cut down to a tiny text, and ones written on the spot."""

import json

from samples import random_text

from lmstore.recipes.built_in import built_in_recipes

SMALL = {
    "class": {"classes": 5},
    "class-ngram": {"classes": 5},
    "partition-chain": {"classes": 5},
    "class-cache": {"classes": 5, "size": 3, "window": 50},
    "aggregate": {"classes": 5},
    "mixed-order": {"classes": 3, "distance": 3},
    "cache": {"window": 40},
    "associations": {"window": 40},
    "word-domains": {"too_frequent": 5},
    "union": {"too_frequent": 5, "window": 40},
    "best": {"classes": 6, "window": 70, "stem": 2},
}
RECIPES = {name: SMALL.get(name, {}) for name in built_in_recipes()}


def documents(seed, count=6, sentences=25):
    """Each document favours its own few words, so that adaptive models have work to do."""
    lines = []
    for number in range(count):
        topic = [f"t{(seed + number) % 4}{letter}" for letter in "xyz"]
        for i, line in enumerate(random_text(100 * seed + number, sentences)):
            lines.append(f"{line} {topic[i % 3]}" if i % 2 else line)
        lines.append("")
    return lines


def write_recipe(folder, **tables):
    lines = []
    for name, table in tables.items():
        lines += [f"[{name}]", *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
    (folder / "recipe.toml").write_text("\n".join(lines))
    return folder / "recipe.toml"


def walk(model, lines):
    """At each token of a text: the document's words so far, the sentence's, the word, the state."""
    document, predictor = [], model.predictor()
    for line in lines:
        if not line:
            document = []
            predictor.reset()
        sentence = ["<s>"]
        for word in [*line.split(), "</s>"] if line else []:
            word = word if word in model.vocab else "<unk>"
            yield list(document), list(sentence), word, predictor.state
            predictor.end() if word == "</s>" else predictor.feed(word)
            document.append(word)
            sentence.append(word)
