"""Score decoded utterances against a file of references."""

import re
from collections.abc import Iterable

from lmstore.decode.lattice import split_words
from lmstore.decode.utterance import spoken, text_lines
from lmstore.decode.word_errors import word_errors
from lmstore.errors import InputError
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.text.compression import display_name
from lmstore.text.special import spell, unspell

# Sphinx puts a score after the id.
_ID_LAST = re.compile(r"(?P<words>.*)\((?P<id>[^\s()]+)( [-+.\d]+)?\)\s*")
_ID_FIRST = re.compile(r"\s*(?P<id>\S+)(?P<words>.*)")


class References:
    """One a line: in the utterances' order, or with their ids as `ID WORDS` or `WORDS (ID)`."""

    def __init__(self, model: Model, path: StrPath, encoding: str | None) -> None:
        self._name, self._rules = display_name(path), model._engine.rules
        self._lines = [line for _, line in text_lines(path, encoding)]
        self._filled = [line for line in self._lines if line.strip()]

    def count_errors(self, results: list[tuple[str | int, tuple[str, ...]]]) -> tuple[int, int]:
        """The word errors, and the number of reference words. A number is no id."""
        keys = [key for key, _ in results]
        lines = self._by_id(keys, _ID_LAST) or self._by_id(keys, _ID_FIRST) or self._in_order(keys)
        expected = [self._plain(split_words(line)) for line in lines]
        pairs = zip(expected, (self._plain(words) for _, words in results), strict=True)
        return sum(word_errors(*pair) for pair in pairs), sum(map(len, expected))

    def _by_id(self, keys: list[str | int], form: re.Pattern[str]) -> list[str]:
        """Empty if the references do not have this form."""
        matches = [match for line in self._filled if (match := form.fullmatch(line))]
        by_id = {match["id"]: match["words"] for match in matches}
        missing = [key for key in keys if key not in by_id]
        plainly = form is _ID_LAST and len(matches) == len(self._filled) > 1
        if not plainly and 2 * len(missing) > len(keys):
            return []
        if missing:
            raise InputError(f"{self._name} has ids, but none for utterance {missing[0]}")
        if len(set(keys)) < len(keys):
            raise InputError(
                f"several utterances have one id; give {self._name} in order, with none"
            )
        return [by_id[key] for key in keys]

    def _in_order(self, keys: list[str | int]) -> list[str]:
        for lines in (self._lines, self._filled):
            if len(lines) == len(keys):
                return lines
        raise InputError(
            f"{self._name} has {len(self._filled):,} references for {len(keys):,} utterances; "
            "give one a line, in order, or each after its utterance's id"
        )

    def _plain(self, words: Iterable[str]) -> list[str]:
        return [spell(self._rules.rewrite(unspell(word))) for word in map(spoken, words) if word]
