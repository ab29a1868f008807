"""Open a user's file, with a base model to query or on its own to learn."""

import os

from lmstore.combined.personal._counts import MOST_COUNTED_ORDER
from lmstore.combined.personal.file import UserFile
from lmstore.combined.personal.journal import Journal
from lmstore.combined.personal.model import Learner, PersonalModel, check_tokens
from lmstore.combined.personal.records import LEAST_NGRAMS, MOST_NGRAMS, Settings, described_text
from lmstore.errors import OptionError, check_range
from lmstore.messages import Option
from lmstore.output import StrPath, check_target
from lmstore.predict._model import Model
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.open import as_model
from lmstore.tokens.rules import TextRules, read_tokenizer

DEFAULT_ORDER, DEFAULT_MAX_NGRAMS = 4, 2_000_000


def personal(
    base: ModelSource,
    path: StrPath,
    *,
    order: int | None = None,
    max_ngrams: int | None = None,
    read_only: bool = False,
) -> PersonalModel:
    """Return a Model made of `base` and of the user's own n-gram counts in the file `path`.

    `base` is an open Model or a path, of any kind. The file is made if it is missing, unless
    `read_only`. `order`, from 2 to 6, is that of a new file's n-grams (4 by default). Past
    `max_ngrams` (2 million by default), old and rare n-grams go; the file remembers this limit.
    """
    opened = as_model(base)
    if isinstance(opened, PersonalModel):
        raise OptionError("the base is a personal model itself; give its own base")
    journal = _journal(opened, opened._rules, path, order, max_ngrams, read_only)
    return PersonalModel(
        opened, journal, read_only, (_reopen, (opened, journal.file.path, read_only))
    )


def _reopen(base: Model, path: str, read_only: bool) -> PersonalModel:
    return personal(base, path, read_only=read_only)


class LoneLearner(Learner):
    """A user's file with no base. It splits text as the base that last wrote to it did.

    A file of subword pieces needs their `tokenizer`.
    """

    def __init__(
        self,
        path: StrPath,
        order: int | None = None,
        max_ngrams: int | None = None,
        tokenizer: StrPath | None = None,
    ) -> None:
        subwords = read_tokenizer(tokenizer)
        rules = TextRules("subword", subwords=subwords) if subwords else TextRules()
        self._open_journal = journal = _journal(None, rules, path, order, max_ngrams, False)
        text = journal.settings.text
        if text.get("prose"):
            raise OptionError(
                f"{journal.file.name} was learnt by a model's rules for prose; give its "
                + Option("base")
            )
        if subwords:
            check_tokens(journal, rules)
        elif text["tokenizer"] is not None:
            raise OptionError(
                f"{journal.file.name} holds subword pieces; give its "
                + Option("base")
                + " or its "
                + Option("tokenizer")
            )
        kind = rules.tokens if subwords else text["tokens"]
        self._splitting = TextRules(
            kind, text["lowercase"], text["normalize"], subwords, text.get("language")
        )


def _journal(
    base: Model | None,
    rules: TextRules,
    path: StrPath,
    order: int | None,
    max_ngrams: int | None,
    read_only: bool,
) -> Journal:
    if order is not None:
        check_range(Option("order"), order, 2, MOST_COUNTED_ORDER)
    if max_ngrams is not None:
        check_range(Option("max_ngrams"), max_ngrams, LEAST_NGRAMS, MOST_NGRAMS)
    # A file that exists may be appended to even where its folder cannot be written.
    if not read_only and not os.path.isfile(path):
        check_target(os.fsdecode(path))
    first = Settings(
        int(order or DEFAULT_ORDER), int(max_ngrams or DEFAULT_MAX_NGRAMS), described_text(rules)
    )
    mapped = None if base is None else base._lexicon
    journal = Journal(UserFile(path), mapped, None if read_only else first)
    if base is not None:
        check_tokens(journal, rules)
    held = journal.settings
    limit = held.max_ngrams if read_only else int(max_ngrams or held.max_ngrams)
    journal.change(held._replace(order=order or held.order, max_ngrams=limit))
    return journal
