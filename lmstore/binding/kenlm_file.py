"""Open one of KenLM's binary files, to serve it in place. See formats/kenlm.md."""

import os
import zlib
from contextlib import suppress
from typing import TYPE_CHECKING

from lmstore.binding._kenlm import KenLMReader
from lmstore.binding._mapped import MappedModel
from lmstore.binding.mapped_source import MappedSource
from lmstore.errors import ForeignModelError, warn
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import SPECIAL_WORDS, spell

if TYPE_CHECKING:
    from lmstore.binding.manifest import Manifest

SIGNATURE = b"mmap lm http://kheafield.com/code "
_SAMPLE_BYTES = 4096


def is_kenlm_file(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a regular file that starts as KenLM's binaries do."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return file.read(len(SIGNATURE)) == SIGNATURE
    return False


# Release 1.1.0 raised this, and its pickles name it.
KenLMFileError = ForeignModelError


class KenLMFile(MappedSource):
    """A probing file or a trie, or a DeepSpeech scorer, which starts with one."""

    is_store = False

    def __init__(self, path: str | os.PathLike[str], opened: int | None = None) -> None:
        super().__init__(path, opened)
        self.candidates: list[bytes] = []
        self._lent_words, self._unmatched = b"", 0
        reader, data = self.reader(), self._file.whole()
        self.kind, self.counts, self.has_words = reader.kind, reader.counts, reader.has_words
        self._lacking = [SPECIAL_WORDS[word] for word in reader.lacking_marks]
        # The file has no checksum, so samples of its values tell models apart.
        starts = 0, reader.unigrams_offset, max(reader.end - _SAMPLE_BYTES, 0)
        sample = b"".join(data[at : min(at + _SAMPLE_BYTES, reader.end)] for at in starts)
        self.fingerprint = zlib.crc32(sample) << 32 | zlib.adler32(sample)

    @property
    def manifest(self) -> "Manifest":
        """What a store that was converted from this file would record."""
        from lmstore.binding.manifest import Manifest

        training: dict[str, object] = {"imported": "kenlm"}
        if self._lacking:
            training["special_words"] = dict.fromkeys(map(spell, self._lacking))
        return Manifest(0, TextRules(), {"kind": "ngram", "layout": self.kind}, None, training)

    def warn_of_two_ends(self) -> None:
        """Say what becomes of the second </s> that a popular recipe adds."""
        reader = self.reader()
        if reader.has_two_ends and reader.is_trie:
            warn(f"{self.path} lists </s> twice; ignoring the copy of <s> that was added")
        elif reader.has_two_ends:
            warn(
                f"{self.path} lists </s> twice, and as in KenLM the first counts, which may be a "
                "copy of <s>; `lmstore convert` keeps the real one"
            )

    def mapped(self) -> MappedModel:
        mapped = MappedModel(self, None)
        mapped.has_stand_ins = self._unmatched > 0
        return mapped

    def reader(self) -> KenLMReader:
        return KenLMReader(self.mapped())

    def array(self, name: str) -> memoryview:
        """The "file", or the "words" that were lent to it."""
        if name != "file":
            return memoryview(self._lent_words)
        return self._copies.get(name) or self._file.whole()

    def lend_words(self, candidates: list[bytes]) -> int:
        """Spell the words of a file that has none, and return how many no candidate matched."""
        self.candidates, spellings = candidates, self.reader().matched(candidates)
        # With a space in it, a stand-in is never taken for a token.
        self._lent_words = b"".join(
            b"%s\0" % (word or b"<word %d>" % place) for place, word in enumerate(spellings)
        )
        self._unmatched = spellings.count(None)
        return self._unmatched

    def damaged(self, cause: str, maybe_newer: bool = False) -> ForeignModelError:
        if maybe_newer:
            return ForeignModelError(f"{self.path} is a KenLM file that cannot be read: {cause}")
        return ForeignModelError(super().damaged(cause).message)
