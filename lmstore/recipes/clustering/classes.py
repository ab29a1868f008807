"""Give every word a class, either by clustering or from a user's file."""

import os
import re
from typing import Any

import numpy as np

from lmstore import progress
from lmstore.errors import InputError, warn
from lmstore.recipes.clustering.exchange import MOST_SWEEPS, exchange
from lmstore.recipes.spec import require
from lmstore.recipes.trainer import ClassEntries, Trainer
from lmstore.text.blocks import read_lines
from lmstore.tokens.special import BOS, EOS, spell
from lmstore.workspace.column import Array

MAX_CLASSES = 10_000
# The numbers that "auto" tries, until one does worse on the dev text than the one before.
CLASS_COUNTS = (15, 30, 60, 120, 200, 350, 600, 1000, 2000)
_QUOTED_PAIR = re.compile(rb'"(\S+)"[\t,;]"(\S+)"')
_HEADER = re.compile(rb"(word|token)s?\s+(class|cluster|tag|pos|label|category)\w*", re.IGNORECASE)


def check_classes(key: str, value: Any) -> None:
    """Raise OptionError unless `value` is a number of classes, "auto", or a file."""
    is_count = type(value) is int and 1 <= value <= MAX_CLASSES
    is_source = isinstance(value, str) and (value == "auto" or os.path.isfile(value))
    require(
        key, value, is_count or is_source, f'1 to {MAX_CLASSES:,}, "auto", or a file that exists'
    )


def clustering_bytes(source: int | str, sides: str, words: int) -> int:
    """Estimate the memory that clustering so many words will take."""
    count = CLASS_COUNTS[-1] if source == "auto" else source if isinstance(source, int) else 0
    return 4 * min(count, words) * (2 * count if sides == "both" else words)


def find_classes(
    trainer: Trainer, source: int | str, sides: str, rare: int, seed: int
) -> tuple[Array, list[str]]:
    """Return each word's class, and the classes' names if they have any.

    `source` is a number of classes to find, or a file. Classes 0, 1 and 2 are those of <unk>, <s>
    and </s>.
    """

    def find() -> tuple[Array, list[str]]:
        if isinstance(source, str):
            return _supplied(trainer, source)
        sweeps = exchange(trainer.text, source, sides, rare, seed)
        *_, (classes, _) = progress.steps(f"finding {source} classes", sweeps, MOST_SWEEPS + 1)
        return _renumbered(classes)[0], []

    return trainer.fit(("classes", source, sides, rare, seed), find)


def read_classes(path: str, encoding: str | None) -> ClassEntries:
    """Read a file with a word and its class on each line. A header row is skipped."""
    entries: ClassEntries = []
    for number, line in read_lines(path, encoding):
        quoted = _QUOTED_PAIR.fullmatch(line.strip())
        fields = [cell.replace(b'""', b'"') for cell in quoted.groups()] if quoted else line.split()
        if not entries and _HEADER.fullmatch(b" ".join(fields)):
            continue
        if len(fields) == 2:
            entries.append((number, fields[0], fields[1]))
        elif fields:
            raise InputError.at(path, number, "expected a word, a tab and its class")
    if not entries:
        raise InputError(f"{path}: no classes; expected a word, a tab and its class on each line")
    return entries


def _supplied(trainer: Trainer, path: str) -> tuple[Array, list[str]]:
    """Give the words the classes that a file lists for them.

    The words that the file leaves out share one more class. If the text has none of them, nothing
    would predict that class, so they join the one with the most words seen once.
    """
    labels, classes = {"<unk>": 0, "<s>": 1, "</s>": 2}, np.zeros(len(trainer.words), np.uint32)
    given: dict[bytes, bytes] = {}
    for number, spelling, label in trainer.class_entries[path]:
        if given.setdefault(spelling, label) != label:
            raise InputError.at(path, number, f"'{spell(spelling)}' is already in another class")
        word = trainer.words.get(trainer.rules.for_tokens.rewrite(spelling))
        if word is not None and not classes[word]:
            classes[word] = (
                labels.setdefault(spell(label), len(labels))
                if label not in (b"<s>", b"</s>")
                else 0
            )
    classes[[BOS, EOS]] = 1, 2
    if trainer.text.counts[classes == 0].sum() > len(trainer.text) / 2:
        warn(f"{path} gives no class to most of the text; is it word, tab, class?")
    if not trainer.text.counts[classes == 0].any():
        once = np.bincount(classes, (trainer.text.counts == 1) & (classes > EOS))
        classes[classes == 0] = once.argmax()
    classes, originals = _renumbered(classes)
    names = list(labels)
    return classes, [names[label] for label in originals]


def _renumbered(classes: Array) -> tuple[Array, Array]:
    """Number the classes without gaps, in the order of their first words.

    Each new class's old number is returned too.
    """
    used, firsts, inverse = np.unique(classes, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return np.argsort(order).astype(np.uint32)[inverse], used[order]
