"""The options that several tasks share, in groups. None always means that one was not given."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from lmstore import progress as bars
from lmstore.errors import check_range, warn
from lmstore.layouts.choice import Layout
from lmstore.limits import MAX_ORDER, MAX_WORDS
from lmstore.messages import Option, listed
from lmstore.output import StrPath
from lmstore.smoothing.estimate import expand_min_counts
from lmstore.smoothing.estimators import DEFAULT
from lmstore.text._words import Words
from lmstore.text.lists.labels import Labels, given_labels
from lmstore.text.lists.replacements import Replacements, read_replacements
from lmstore.text.lists.vocabularies import read_word_list
from lmstore.text.vocabulary import WordChoice, WordList
from lmstore.tokens.rules import TextRules, TokenizerSource, given_rules
from lmstore.tokens.table.building import with_prose
from lmstore.units import parse_size
from lmstore.workspace.space import Workspace


@dataclass(frozen=True)
class _Group:
    def given(self) -> dict[str, Any]:
        """The options that have a value, as the plain types that a manifest can hold."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: _plain(value) for name, value in values.items() if value is not None}

    def over(self, fallback: Self) -> Self:
        """These options, with the fallback's in place of those that were not given."""
        return replace(fallback, **self.given())


@dataclass(frozen=True)
class Resources:
    """What a task may use of the machine."""

    memory: int | str | None = None
    threads: int | None = None
    temp_dir: StrPath | None = None
    progress: bool = False

    @contextmanager
    def workspace(self) -> Iterator[Workspace]:
        with bars.showing(self.progress):
            yield Workspace(self.memory, self.threads, self.temp_dir)


@dataclass(frozen=True)
class Storage(_Group):
    """How a store keeps its model."""

    layout: str | None = None
    bits: int | None = None
    max_size: int | str | None = None

    @property
    def max_bytes(self) -> int | None:
        return None if self.max_size is None else parse_size(Option("max_size"), self.max_size)

    @property
    def may_be_tiny(self) -> bool:
        """Whether the tiny layout was asked for, or may be chosen since only a size was."""
        return self.layout == "tiny" or self.given().keys() == {"max_size"}

    def chosen_layout(self) -> Layout:
        return Layout.chosen(self.layout, self.bits, small=self.max_bytes is not None)


@dataclass(frozen=True)
class Tokenizing(_Group):
    """How text becomes tokens, and how many of them the vocabulary keeps."""

    tokens: str | None = None
    lowercase: bool | None = None
    normalize: str | None = None
    max_vocab: int | None = None
    tokenizer: "TokenizerSource | None" = None
    prose: bool | None = None
    labels: StrPath | Labels | None = None
    replace: Replacements | None = None
    language: str | None = None

    @property
    def asks_for_prose(self) -> bool:
        return bool(self.prose) or self.labels is not None or self.replace is not None

    def plain_rules(self) -> TextRules:
        """The rules other than those for prose."""
        return given_rules(
            self.tokenizer, self.tokens, self.lowercase, self.normalize, self.language
        )

    def rules(self, encoding: str | None) -> TextRules:
        """The rules, before they have learnt anything from a text."""
        rules = self.plain_rules()
        if not self.asks_for_prose:
            if rules.language and not rules.lowercase:
                others = listed(map(Option, ("prose", "labels", "lowercase")), "or")
                warn(Option("language") + " has no effect without " + others)
            return rules
        labels = None if self.labels is None else given_labels(self.labels, encoding)
        replacements = {} if self.replace is None else read_replacements(self.replace, encoding)
        return with_prose(rules, labels, replacements)

    def word_choice(
        self,
        rules: TextRules,
        vocab: WordList | None,
        encoding: str | None,
        least: int,
        capitals_are_a_word: bool = False,
    ) -> WordChoice:
        """The words that `vocab` lists, if it is given, and that occur at least so often."""
        if self.max_vocab is not None:
            check_range(Option("max_vocab"), self.max_vocab, 1, MAX_WORDS)
        words = (
            None if vocab is None else read_word_list(vocab, rules, encoding, capitals_are_a_word)
        )
        if words is not None and (subwords := rules.subwords):
            # A tokenizer's starts and ends are <s> and </s>, which every vocabulary has.
            marks = subwords.marks
            words = Words(word for word in words if word not in marks)
        return WordChoice(words, _plain(self.max_vocab), least, capitals_are_a_word)


@dataclass(frozen=True)
class Estimation(_Group):
    """How counts become probabilities."""

    order: int | None = None
    smoothing: str | None = None
    settings: Mapping[str, Any] | None = None
    min_count: int | Sequence[int] | None = None

    def or_default(self, name: str) -> Any:
        """Return the option of this name, or its default if it was not given."""
        return getattr(self.over(Estimation(3, DEFAULT, {}, [1])), name)

    def min_counts(self) -> list[int]:
        """Return the cut-off of each order. The list's length is the model's order."""
        check_range(Option("order"), self.or_default("order"), 1, MAX_ORDER)
        return expand_min_counts(self.or_default("min_count"), self.or_default("order"))


def _plain(value: Any) -> Any:
    """Turn numpy's numbers, tuples and paths into numbers, lists and strings."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value
