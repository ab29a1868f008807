"""Text to a model of several components."""

from typing import Any

import numpy as np

from lmstore.errors import OptionError, warn
from lmstore.layouts.choice import Layout
from lmstore.layouts.vocabulary import pack_vocabulary
from lmstore.models._recipe import RecipeScorer
from lmstore.models.parts import Parts
from lmstore.models.recipe import ROOT, Recipe
from lmstore.models.sample import Sample
from lmstore.models.trainer import Trainer
from lmstore.tasks.counting import unigram_record
from lmstore.tasks.unwritten import PackedModel
from lmstore.text._words import Words
from lmstore.text.corpus import Corpus
from lmstore.tokens.rules import TextRules
from lmstore.workspace.column import Array
from lmstore.workspace.space import Workspace

_SAMPLE_BYTES_PER_TOKEN = 24
_MOST_DEV_TOKENS = 500_000


def train_recipe(
    space: Workspace,
    recipe: Recipe,
    corpus: Corpus,
    dev: Array | None,
    rules: TextRules,
    layout: Layout,
    encoding: str | None,
) -> PackedModel:
    """With no dev text, weights are fitted on a slice, which a second run then trains on too."""
    _check_memory(space, recipe, corpus)
    text = Sample(corpus.ids[:], len(corpus.words))
    fitted: dict[Any, Any] = {}

    def trainer_for(sample: Sample, held_out: Sample) -> Trainer:
        return Trainer(
            recipe.specs,
            corpus.words,
            rules,
            sample,
            Parts(space, layout),
            held_out,
            fitted,
            encoding,
        )

    if dev is not None and len(dev) > _MOST_DEV_TOKENS:
        warn(f"fitting on the first {_MOST_DEV_TOKENS:,} tokens of the dev text")
    if dev is None and any(spec.needs_dev for spec in recipe.specs.values()):
        trainer_for(*text.hold_out()).component(ROOT)
    trainer = trainer_for(
        text, Sample(text.ids[:0] if dev is None else dev[:_MOST_DEV_TOKENS], text.size)
    )
    root = trainer.component(ROOT)
    training = {
        "recipe": recipe.name,
        **unigram_record(text.counts),
        "components": {
            name: table | trainer.notes.get(name, {}) for name, table in recipe.tables.items()
        },
    }
    return packed_recipe(trainer.parts, root, corpus.words, rules, training)


def packed_recipe(
    parts: Parts, root: dict[str, Any], words: Words, rules: TextRules, training: dict[str, Any]
) -> PackedModel:
    if parts.layout.is_tiny and not parts.has_tiny_table:
        raise OptionError(
            "the tiny layout stores counts, and no part of this model has an interpolated "
            "estimator and its counts; use --layout compact"
        )
    layout, order = parts.layout, RecipeScorer(parts, root, len(words)).order
    parts.description = {
        "kind": "recipe",
        "layout": layout.name,
        "bits": layout.bits,
        "order": order,
        "root": root,
    }
    return PackedModel(parts.space, rules, training, pack_vocabulary(words, layout.is_small), parts)


def _check_memory(space: Workspace, recipe: Recipe, corpus: Corpus) -> None:
    tokens, words = len(corpus.ids), len(corpus.words)
    if tokens > np.iinfo(np.int32).max:
        raise OptionError(
            f"a recipe trains on at most 2 billion tokens, and the text has {tokens:,}"
        )
    needs = {name: spec.working_bytes(tokens, words) for name, spec in recipe.specs.items()}
    name = max(needs, key=needs.__getitem__)
    needed = needs[name] + _SAMPLE_BYTES_PER_TOKEN * tokens
    if needed > space.spare:
        wanted = (needed + space.memory - space.spare >> 20) + 64
        raise OptionError(
            f"recipe {recipe.name} trains in memory, and its component {name} needs about "
            f"--memory {wanted}M for this text; the budget is {space.memory >> 20}M"
        )
