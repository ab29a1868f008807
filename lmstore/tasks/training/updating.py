"""What training takes over from a model that has its counts."""

import os
from dataclasses import dataclass, replace

from lmstore.binding.source import Description
from lmstore.binding.store import Store
from lmstore.counting.counts import CountTable
from lmstore.errors import OptionError
from lmstore.layouts.counts import unpack_counts
from lmstore.layouts.tiny_unpack import unpack_form
from lmstore.layouts.vocabulary import unpack_vocabulary
from lmstore.messages import Option, listed
from lmstore.smoothing.from_counts import text_counts
from lmstore.tasks.io.model_files import ModelSource, store_at
from lmstore.tasks.io.options import Estimation, Storage, Tokenizing
from lmstore.text._words import Words
from lmstore.tokens.rules import TextRules
from lmstore.tokens.table.building import for_any_words
from lmstore.workspace.space import Workspace


@dataclass(frozen=True)
class Updated:
    """A model that is being trained further.

    Its options carry over, except those that the new ones make meaningless.
    """

    store: Store
    kept: Description | None
    """None for a tiny model, whose own counts serve."""

    @classmethod
    def open(cls, model: ModelSource) -> "Updated":
        store = store_at(model) or Store(model)
        own = store.manifest.model.get("counts")
        if not (store.manifest.counts or (own and own["whole"])):
            lack = "only some of its counts" if own else "no counts"
            raise OptionError(
                f"{os.fspath(model)} holds {lack}; train it with " + Option("keep_counts", True)
            )
        return cls(store, store.manifest.counts)

    def estimation(self, given: Estimation) -> Estimation:
        training = self.store.manifest.training
        old = Estimation(
            len(self.store.manifest.model["levels"]),
            training.get("smoothing"),
            training.get("settings"),
            training.get("min_count", [1])[: given.given().get("order")],
        )
        if given.smoothing not in (None, old.or_default("smoothing")):
            old = replace(old, settings=None)
        return given.over(old)

    def tokenizing(self, given: Tokenizing) -> Tokenizing:
        text, most = self.store.manifest.text, self.store.manifest.training.get("max_vocab")
        tokens = None if given.tokenizer else text.tokens
        old = Tokenizing(tokens, text.lowercase, text.normalize, most, text.subwords)
        return given.over(replace(old, language=text.language))

    def rules(self, tokenizing: Tokenizing, encoding: str | None) -> TextRules:
        """The old model's rules, which any that are given again must agree with."""
        old = self.store.manifest.text
        chooses_anew = tokenizing.labels or tokenizing.replace or tokenizing.prose is False
        if old.prose and not chooses_anew:
            given = tokenizing.plain_rules()._replace(prose=old.prose)
        else:
            given = tokenizing.rules(encoding)
        if given != old:
            names = ["tokens", "tokenizer", "lowercase", "normalize"]
            if tokenizing.asks_for_prose or old.prose or given.language:
                names += ["prose", "labels", "replace", "language"]
            options = listed(map(Option, names))
            raise OptionError(options + f" must stay as they were in {self.store.path}")
        return for_any_words(old)

    def storage(self, given: Storage) -> Storage:
        if given.layout is not None or given.bits is not None:
            return given
        model = self.store.manifest.model
        return given.over(Storage(model["layout"], model["bits"]))

    def counts(self, space: Workspace, order: int) -> tuple[CountTable, Words | None]:
        """The counts, and the vocabulary that the model was limited to, if it was."""
        if order > (counted := len((self.kept or self.store.manifest.model)["levels"])):
            raise OptionError(
                f"{self.store.path} has counts up to order {counted}, so "
                + Option("order")
                + f" cannot be {order}"
            )
        if self.kept:
            return unpack_counts(space, self.store, self.kept)
        self.store.check()
        words = unpack_vocabulary(self.store)
        trie, form, _ = unpack_form(space, self.store, self.store.manifest.model, words)
        return text_counts(trie, form), words if form.is_listed else None
