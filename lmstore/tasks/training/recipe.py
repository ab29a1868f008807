"""Train a recipe's components on a text, and pack them as one model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lmstore.binding.store import Store
from lmstore.errors import OptionError, warn
from lmstore.layouts.choice import Layout
from lmstore.layouts.vocabulary import pack_vocabulary, unpack_vocabulary
from lmstore.messages import Option
from lmstore.predict.serving import serve
from lmstore.recipes._tracer import Tracer
from lmstore.recipes.parts import Parts
from lmstore.recipes.recipe import ROOT, Recipe
from lmstore.recipes.sample import Sample
from lmstore.recipes.trainer import ClassEntries, Trainer
from lmstore.tasks.io.unwritten import PackedModel
from lmstore.tasks.training.counting import unigram_record
from lmstore.text._words import Words
from lmstore.text.corpus import Corpus
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import unspell
from lmstore.workspace.column import Array
from lmstore.workspace.space import Workspace

_SAMPLE_BYTES_PER_TOKEN = 24
_MOST_DEV_TOKENS = 500_000


class NoCountsError(OptionError):
    """The tiny layout was asked of a recipe that has no counts to store."""


@dataclass
class RecipeTraining:
    """Trains recipes on one text, and remembers what it has fitted from one run to the next."""

    space: Workspace
    corpus: Corpus
    dev: Array | None
    rules: TextRules
    class_entries: Mapping[str, ClassEntries]
    fitted: dict[Any, Any] = field(default_factory=dict)

    @cached_property
    def _text(self) -> Sample:
        return Sample(self.corpus.ids[:], len(self.corpus.words))

    @cached_property
    def _dev(self) -> Sample:
        if self.dev is None:
            return Sample(self._text.ids[:0], self._text.size)
        if len(self.dev) > _MOST_DEV_TOKENS:
            warn(f"fitting on the first {_MOST_DEV_TOKENS:,} tokens of the dev text")
        return Sample(self.dev[:_MOST_DEV_TOKENS], self._text.size)

    def train(self, recipe: Recipe, layout: Layout) -> PackedModel:
        """Train a recipe and fit its weights.

        With no dev text, a first run fits them on a slice that it holds out, and a second run
        trains on the whole text.
        """
        _check_memory(self.space, recipe, self.corpus)
        if self.dev is None and any(spec.needs_dev for spec in recipe.specs.values()):
            self._trainer(recipe, layout, *self._text.hold_out()).component(ROOT)
        return self.retrain(recipe, layout)

    def retrain(self, recipe: Recipe, layout: Layout) -> PackedModel:
        """Train on the whole text, with the weights that are already fitted."""
        return self._packed(recipe, self._trainer(recipe, layout, self._text, self._dev))

    def refit(self, recipe: Recipe, layout: Layout) -> tuple[PackedModel, float]:
        """Fit the weights afresh. Return the model, and its perplexity on unseen text.

        Word classes are kept, since they are slow to find and cut-offs do not change them.
        """
        self.fitted = {
            key: value
            for key, value in self.fitted.items()
            if isinstance(key, tuple) and ("classes" in key or "warned" in key)
        }
        samples = self._text.hold_out() if self.dev is None else (self._text, self._dev)
        trainer = self._trainer(recipe, layout, *samples)
        found = trainer.trace(trainer.component(ROOT), trainer.dev).probabilities
        perplexity = float(np.exp(-np.log(np.maximum(found, 1e-30)).sum() / max(len(found), 1)))
        if self.dev is None:
            return self.retrain(recipe, layout), perplexity
        return self._packed(recipe, trainer), perplexity

    def _trainer(self, recipe: Recipe, layout: Layout, text: Sample, dev: Sample) -> Trainer:
        words, parts = self.corpus.words, Parts(self.space, layout)
        return Trainer(
            recipe.specs, words, self.rules, text, parts, dev, self.fitted, self.class_entries
        )

    def _packed(self, recipe: Recipe, trainer: Trainer) -> PackedModel:
        root = trainer.component(ROOT)
        training = {
            # A manifest's strings are UTF-8, and a file's name need not be.
            "recipe": unspell(recipe.name).decode("utf-8", "backslashreplace"),
            **unigram_record(self._text.counts),
            **self.corpus.notes,
            "components": {
                name: table | trainer.notes.get(name, {}) for name, table in recipe.tables.items()
            },
        }
        return packed_recipe(trainer.parts, root, self.corpus.words, self.rules, training)


def packed_recipe(
    parts: Parts, root: dict[str, Any], words: Words, rules: TextRules, training: dict[str, Any]
) -> PackedModel:
    """Put a recipe's packed `parts` together with its vocabulary, ready to be written."""
    if parts.layout.is_tiny and not parts.has_tiny_table:
        raise NoCountsError(
            "the tiny layout stores counts, and no part of this model has an interpolated "
            "estimator and its counts; use " + Option("layout", "compact")
        )
    layout, order = parts.layout, Tracer(parts, root, len(words)).order
    parts.description = {
        "kind": "recipe",
        "layout": layout.name,
        "bits": layout.bits,
        "order": order,
        "root": root,
    }
    vocabulary = pack_vocabulary(words, layout.is_small)
    return PackedModel(parts.space, rules, training, words, vocabulary, parts)


def repacked(store: Store, parts: Parts) -> PackedModel:
    """Pack a recipe's store again, in the layout of `parts`."""
    store.check()
    serve(store).close()
    manifest, words = store.manifest, unpack_vocabulary(store)
    root = parts.copy(store, manifest.model["root"], words)
    return packed_recipe(parts, root, words, manifest.text, manifest.training)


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
            + Option("memory", f"{wanted}M")
            + f" for this text; the budget is {space.memory >> 20}M"
        )
