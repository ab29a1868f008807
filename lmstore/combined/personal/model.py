"""A base model together with what its user has written."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from lmstore.combined.model import CombinedModel, CombinedSource
from lmstore.combined.personal._scorer import PersonalScorer
from lmstore.combined.personal.journal import Journal
from lmstore.combined.personal.records import described_text
from lmstore.errors import OptionError, QueryError, warn
from lmstore.messages import Option
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.tokens.rules import TextRules

if TYPE_CHECKING:
    from lmstore.combined.personal.forgetting import Forgotten
    from lmstore.text.sources import Text


class Learner:
    """The calls that change a user's file. Each is on the disk when it returns, or did nothing."""

    _open_journal: Journal | None
    _splitting: TextRules

    @property
    def _journal(self) -> Journal:
        if (journal := self._open_journal) is None:
            raise QueryError("the personal model is closed")
        return journal

    @contextmanager
    def _changing(self) -> Iterator[Journal]:
        journal = self._journal
        with journal.mutex:
            # The next `lmstore learn` with no base then splits text by these rules.
            journal.change(journal.settings._replace(text=described_text(self._splitting)))
            yield journal

    def learn(
        self, text: "Text", *, field: str | int | None = None, encoding: str | None = None
    ) -> int:
        """Count the n-grams of `text`, and return the number of its tokens.

        `text` is a string with one sentence a line, or sentences, or `pathlib` paths of files.
        `field` and `encoding` are as in `train`.
        """
        # Only writing needs the readers of text.
        from lmstore.combined.personal.reading import sentence_entries

        with self._changing() as journal:
            cases = self._lexicon if isinstance(self, Model) else None
            return journal.add(sentence_entries(text, self._splitting, cases, field, encoding))

    def add_words(self, words: str | os.PathLike[str] | Iterable[str]) -> None:
        """Make `words`, such as contacts or jargon, likely in any context. They never fade.

        `words` is a string, or strings, or the `pathlib` path of a list, a table or vCards.
        """
        from lmstore.combined.personal.reading import given_names

        self._add_names(given_names(words))

    def _add_names(self, names: list[str]) -> None:
        from lmstore.combined.personal.reading import name_entries

        with self._changing() as journal:
            journal.add(name_entries(names, self._splitting))

    def forget(self, word: str | Iterable[str], *, inside: bool = False) -> "Forgotten":
        """Remove `word`, or several words, and every n-gram that holds one, from the file's bytes.

        It goes in any case, and with any punctuation around it. A longer word that holds it, as
        "don't" holds "don", goes only with `inside`. The base keeps what it knows.
        Returns the number of n-grams that were removed. That number's `words` are the words that
        went, and its `kept` are the longer ones that stayed.
        """
        from lmstore.combined.personal.forgetting import Forgotten, choose
        from lmstore.combined.personal.matching import Word, folded
        from lmstore.combined.personal.reading import given_texts

        words = list(dict.fromkeys(" ".join(given_texts(word)).split()))
        with self._changing() as journal:
            choice, ngrams = journal.forget(
                lambda held: choose(words, self._splitting, held, inside)
            )
        result = Forgotten(ngrams)
        result.words, result.kept = tuple(choice.words), tuple(choice.kept)
        secrets = [each.folded for each in map(Word, words) if each.is_like_a_password]
        # A warning may end in a log, so it spells nothing out.
        if any(secret in folded(kept) for secret in secrets for kept in result.kept):
            warn(
                f"{journal.file.name} still holds what may be a password, inside longer words; to "
                "remove those, forget it with " + Option("inside", True)
            )
        return result


class PersonalModel(CombinedModel, Learner):
    """What `lmstore.personal` returns: a Model that can also `learn`, `add_words` and `forget`."""

    def __init__(
        self, base: Model, journal: Journal, is_read_only: bool, reopen: tuple[Any, ...]
    ) -> None:
        self._open_journal: Journal | None = journal
        self._splitting, self._is_read_only = base._rules, is_read_only
        path = os.path.abspath(journal.file.name)
        identity = "personal", base._source.fingerprint, journal.settings.order
        self._stand_in = CombinedSource.of(path, self._splitting, *identity)
        super().__init__(self._new_engine(), path, reopen)

    def _new_engine(self) -> Engine:
        user = self._journal.user
        self._served = user, len(user.extras)
        return Engine(PersonalScorer(user).mapped(self._stand_in), self._stand_in)

    def _serve_latest(self) -> None:
        """An engine sees new counts at once, but its vocabulary is fixed."""
        journal = self._open_journal
        if journal and self._served != (journal.user, len(journal.user.extras)):
            self._replace_engine(self._new_engine())

    @contextmanager
    def _changing(self) -> Iterator[Journal]:
        self.__enter__()
        if self._is_read_only:
            raise QueryError(f"{self.path} was opened only to be read")
        with self._journal.mutex:
            try:
                with super()._changing() as journal:
                    yield journal
            finally:
                self._serve_latest()

    def refresh(self) -> None:
        """Take in what other processes have written to the file since the last call that did."""
        self.__enter__()
        with self._journal.mutex:
            self._journal.refresh()
            self._serve_latest()

    @property
    def learnt_tokens(self) -> int:
        """How many tokens the file has ever learnt."""
        return self._journal.user.tokens

    @property
    def ngrams(self) -> int:
        """How many n-grams of the user's it holds, of all orders."""
        return self._journal.user.counts.ngrams

    def close(self) -> None:
        """Unmap the file, once the queries that are under way have ended. The base stays open."""
        self._open_journal = None
        super().close()
        vars(self).pop("_served", None)


def check_tokens(journal: Journal, rules: TextRules) -> None:
    """A file keys on spellings, so any base will do whose tokens are of the same kind."""
    held, given = journal.settings.text, described_text(rules)
    if held == given or journal.is_empty:
        return
    if held["tokens"] != given["tokens"]:
        raise OptionError(
            f"{journal.file.name} holds {held['tokens']} tokens, and the base has "
            f"{given['tokens']} tokens; give each kind a file of its own"
        )
    if held["tokenizer"] != given["tokenizer"]:
        raise OptionError(f"{journal.file.name} holds the pieces of another tokenizer")
    rewrite = rules.for_tokens.rewrite
    if unmatched := sum(rewrite(word) != word for word in journal.user.counts.words):
        warn(
            f"the base lower-cases or normalises text, and {unmatched:,} words of "
            f"{journal.file.name} were learnt without that, so typed text will not match them; "
            "give `lmstore learn` its " + Option("base")
        )
