"""A user's counts, kept in step with their file."""

import fcntl
import os
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from lmstore.binding._mapped import MappedModel
from lmstore.binding.schema import SchemaError
from lmstore.combined.personal import records
from lmstore.combined.personal._counts import Counts
from lmstore.combined.personal._snapshot import least_worth_of_best, pack
from lmstore.combined.personal._user import User
from lmstore.combined.personal.file import Contents, UserFile, Version
from lmstore.combined.personal.newer_lmdb import NEWER_LMDB
from lmstore.combined.personal.records import Entry, Settings
from lmstore.errors import FileError, ModelFileError, OptionError, QueryError
from lmstore.messages import Option
from lmstore.tokens.special import SPECIAL_WORDS

if TYPE_CHECKING:
    from lmstore.combined.personal.forgetting import Choice

# Opening replays the log, and a new snapshot rewrites the file, so the log's length is a trade:
# it may hold a token for every so many n-grams, within these bounds.
_NGRAMS_PER_LOGGED_TOKEN, _LEAST_LOGGED_TOKENS, _MOST_LOGGED_TOKENS = 200, 2500, 6000
# An entry takes as long to replay as this many tokens, besides its own.
_ENTRY_COST = 4
# Past the limit, n-grams go until this share of it is left, so that it is not soon passed again.
_KEPT_SHARE = 0.8


class Journal:
    """`user` is replaced whenever there is a new snapshot. An old one stays safe to query."""

    def __init__(self, file: UserFile, base: MappedModel | None, first: Settings | None) -> None:
        """If there is no such file, it is made with the settings `first`."""
        self.file, self._base = file, base
        self.mutex = threading.RLock()
        self._version: Version | None = None
        self._entries = self._logged_tokens = 0
        self._is_writing = False
        _journals.add(self)
        if first and not file.exists():
            with file.locked(create=True):
                if not file.exists():
                    self.settings, self.user = first, User(Counts(first.order), base)
                    self.file.replace(self._snapshot(), [])
        self.refresh()

    @property
    def is_empty(self) -> bool:
        return len(self.user.counts.words) == len(SPECIAL_WORDS)

    @property
    def _limit(self) -> int:
        """Words that were added by name never go, so they must not crowd out the rest."""
        return self.settings.max_ngrams + self.user.counts.added

    def refresh(self) -> None:
        """Take in what others have written. It waits for a writer only if one gets in its way."""
        with self.mutex:
            try:
                self._catch_up()
            except ModelFileError:
                with self.file.locked(fcntl.LOCK_SH):
                    self._catch_up()

    def _catch_up(self) -> None:
        if self._version == self.file.version():
            return
        contents = self.file.read()
        is_same = self._version is not None and self._version[:2] == contents.version[:2]
        self._version = None
        try:
            self._replay(contents, is_same)
        except records.NewerVersionError as error:
            raise ModelFileError(
                f"{self.file.name} has version {error.version}, and this release reads up to "
                f"{records.VERSION}; upgrade lmstore"
            ) from None
        except (ValueError, SchemaError) as error:
            raise self.file.damaged(str(error)) from None
        self._version = contents.version

    def _replay(self, contents: Contents, is_same_snapshot: bool) -> None:
        if is_same_snapshot:
            settings, user, done = self.settings, self.user, self._entries
        else:
            settings, user = records.unpacked_snapshot(contents.snapshot, self._base)
            done = self._logged_tokens = 0
        for entry in map(records.unpacked_entry, contents.log[done:]):
            _apply(user, entry)
            self._logged_tokens += entry.size + _ENTRY_COST
        self.settings, self.user, self._entries = settings, user, len(contents.log)
        # While the file is mapped, no later one can get its inode and pass for it.
        self._map = contents.whole

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """If the block fails, the counts go back to what the file has."""
        with self.mutex:
            if self._is_writing:
                raise QueryError(f"{self.file.name} cannot be changed from inside its own `learn`")
            with self.file.locked():
                self._catch_up()
                self._is_writing = True
                try:
                    yield
                except BaseException:
                    self._version = None
                    raise
                finally:
                    self._is_writing = False
                    if self._version is None:
                        self._catch_up()

    def _start_afresh(self) -> None:
        """In a forked child, where a thread that was writing no longer exists."""
        self.mutex = threading.RLock()
        if self._is_writing:
            self._is_writing, self._version = False, None

    def _rewrite(self, snapshot: dict[bytes, bytes], log: list[bytes]) -> None:
        self.file.replace(snapshot, log)
        self._version = None

    def add(self, entries: Iterable[Entry]) -> int:
        """Count some entries and write them, all or none. Returns the number of tokens counted."""
        with self._writing():
            before, fits = self.user.tokens, self._base is not None
            last, is_only = None, True
            for entry in entries:
                if last is not None:
                    self._count(last)
                last, is_only = entry, last is None
            if last is None:
                return 0
            if is_only and self._can_log(last):
                self._log(last, fits)
            elif fits or last.size > _MOST_LOGGED_TOKENS or self._is_nearly_full(last):
                self._count(last)
                self._rewrite(self._snapshot(), [])
            else:
                # Left in the log, it lets the next base to open the file fit the shares.
                self._rewrite(self._snapshot(), [records.packed_entry(last)])
        return self.user.tokens - before

    def _can_log(self, entry: Entry) -> bool:
        assert self._version
        has_room = self._logged_tokens + entry.size <= 2 * _MOST_LOGGED_TOKENS
        return has_room and self._version.transaction != NEWER_LMDB

    def _is_nearly_full(self, entry: Entry) -> bool:
        """Whether counting the entry on top of a new snapshot might pass the limit."""
        limit, ngrams = self._limit, self.user.counts.ngrams
        kept = ngrams if ngrams <= limit else int(_KEPT_SHARE * limit)
        return kept + self.settings.order * entry.size > limit

    def _count(self, entry: Entry) -> None:
        """Count it in memory alone, where twice the limit is allowed."""
        _apply(self.user, entry)
        if self.user.counts.ngrams > 2 * self._limit:
            self.user = records.unpacked_snapshot(self._snapshot(), self._base)[1]

    def _log(self, entry: Entry, fits: bool) -> None:
        _apply(self.user, entry)
        entry = entry._replace(shares=self.user.shares if fits else None)
        self.file.append(self._entries, records.packed_entry(entry))
        assert self._version
        self._version = self._version._replace(transaction=self._version.transaction + 1)
        self._entries += 1
        self._logged_tokens += entry.size + _ENTRY_COST
        ngrams = self.user.counts.ngrams
        most = min(
            max(ngrams // _NGRAMS_PER_LOGGED_TOKEN, _LEAST_LOGGED_TOKENS), _MOST_LOGGED_TOKENS
        )
        if (fits and self._logged_tokens > most) or ngrams > self._limit:
            # The entry is safe already, even if there is no room for a second file.
            with suppress(FileError):
                self._rewrite(self._snapshot(), [])

    def forget(self, choose: Callable[[Counts], "Choice"]) -> tuple["Choice", int]:
        """Drop what `choose` picks from the latest counts. Returns it, and how many went."""
        with self._writing():
            before = self.user.counts.ngrams
            choice = choose(self.user.counts)
            self.file.remove_staged()
            if choice.tokens or choice.ngrams:
                self._rewrite(self._snapshot(choice.tokens, choice.ngrams), [])
        return choice, before - self.user.counts.ngrams

    def change(self, settings: Settings) -> None:
        """Record a new limit, or new rules for text."""
        if settings.order != self.settings.order:
            raise OptionError(
                f"{self.file.name} counts up to order {self.settings.order}, "
                "so " + Option("order") + f" cannot be {settings.order}"
            )
        if settings != self.settings:
            with self._writing():
                self.settings = settings
                self._rewrite(self._snapshot(), [])

    def _snapshot(
        self, forgotten: Iterable[int] = (), forgotten_ngrams: Iterable[tuple[int, ...]] = ()
    ) -> dict[bytes, bytes]:
        """The counts as the file keeps them, within the limit."""
        counts, limit = self.user.counts, self._limit
        wanted = int(_KEPT_SHARE * self.settings.max_ngrams)
        while True:
            worth = least_worth_of_best(counts, wanted) if counts.ngrams > limit else 0
            words, sizes, ngrams = pack(counts, worth, forgotten, forgotten_ngrams)
            # The prefixes of those that are kept stay too, and so do words added by name.
            if sum(sizes) <= limit or not worth or not wanted:
                return records.packed_snapshot(self.settings, self.user, words, sizes, ngrams)
            wanted = int(wanted * _KEPT_SHARE * limit / sum(sizes))


_journals = weakref.WeakSet[Journal]()


def _after_fork() -> None:
    for journal in _journals:
        journal._start_afresh()


os.register_at_fork(after_in_child=_after_fork)


def _apply(user: User, entry: Entry) -> None:
    if entry.ids is None:
        user.add_words(entry.words)
    else:
        user.learn(entry.words, entry.ids, fits=entry.shares is None)
    if entry.shares is not None:
        user.shares = entry.shares
