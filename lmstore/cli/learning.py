"""The command that teaches a user's file."""

import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import lmstore
from lmstore import progress
from lmstore.cli.arguments import (
    Arguments,
    add_command,
    add_encoding,
    add_field,
    add_text_rules,
    as_paths,
    text_rules,
)
from lmstore.cli.printing import say
from lmstore.errors import OptionError, file_errors, warn
from lmstore.tasks.open import as_model

if TYPE_CHECKING:
    from lmstore.combined.personal.forgetting import Forgotten
    from lmstore.combined.personal.model import Learner

_MOST_NAMED_GONE, _MOST_NAMED_KEPT = 50, 8


def add_commands(commands: Any) -> None:
    """Add `learn` to the parser's `commands`."""
    parser = add_command(commands, learn)
    parser.add_argument("file", metavar="USER_FILE", help="made if it is missing")
    parser.add_argument(
        "text", metavar="TEXT", nargs="*", help="files or folders, one sentence a line; - is stdin"
    )
    parser.add_argument(
        "--base", metavar="MODEL", help="the model that it goes with, whose rules for text apply"
    )
    add_text_rules(parser, "for a file of its pieces, if no --base holds it", "a --base's text")
    parser.add_argument(
        "--add-words", metavar="FILE", help="contacts or jargon: one a line, CSV or vCard"
    )
    parser.add_argument(
        "--forget", metavar="WORD", action="append", help="remove it for good; repeatable"
    )
    parser.add_argument(
        "--inside", action="store_true", help="forget the longer words that hold it too"
    )
    parser.add_argument("--order", metavar="N", type=int, help="of a new file (default: 4)")
    parser.add_argument(
        "--max-ngrams", metavar="N", type=int, help="past this, old and rare ones go"
    )
    add_field(parser)
    add_encoding(parser)
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress and no summary")


def learn(arguments: Arguments) -> None:
    """Add a user's text or words to their file, which other commands take as --personal.

    With nothing else to do, it learns the text on stdin.
    """
    from lmstore.combined.personal.reading import read_names

    if arguments.inside and not arguments.forget:
        raise OptionError("--inside needs a word to --forget")
    has_other_work = arguments.add_words or arguments.forget or arguments.max_ngrams
    paths = as_paths(arguments.text or ([] if has_other_work else ["-"]))
    # A mistyped name must stop the command before it has made or changed anything.
    only_forgets = arguments.forget and not (paths or arguments.add_words)
    for path in [arguments.file] if only_forgets else paths:
        if os.fspath(path) != "-":
            with file_errors("read", path):
                os.stat(path)
    listing = arguments.add_words
    names = read_names(listing, arguments.encoding, arguments.field) if listing else []
    learner = _learner(arguments)
    report = (lambda _: None) if arguments.quiet else say
    if paths:
        with progress.showing(not arguments.quiet):
            tokens = learner.learn(paths, field=arguments.field, encoding=arguments.encoding)
        report(f"learnt {tokens:,} tokens into {arguments.file}")
    if names:
        learner._add_names(names)
        report(f"added to {arguments.file}: {_listed(names, _MOST_NAMED_KEPT)}")
    if arguments.forget:
        forgotten = learner.forget(arguments.forget, inside=arguments.inside)
        for line in _account(forgotten, arguments.file):
            report(line)
        if not forgotten:
            warn(f"there was nothing to forget: {arguments.file} has none of those words")


def _account(forgotten: "Forgotten", file: str) -> Iterator[str]:
    if forgotten:
        words = _listed(forgotten.words, _MOST_NAMED_GONE)
        yield f"removed {forgotten:,} n-grams from {file}, with these words: {words}"
    if forgotten.kept:
        words = _listed(forgotten.kept, _MOST_NAMED_KEPT)
        yield f"kept these longer words, which --inside would remove too: {words}"


def _listed(words: Sequence[str], most: int) -> str:
    """Two spaces part them, since any punctuation may be a word's own."""
    more = f"  and {len(words) - most:,} more" if len(words) > most else ""
    return "  ".join(words[:most]) + more


def _learner(arguments: Arguments) -> "Learner":
    from lmstore.tasks.personal import LoneLearner

    settings = {"order": arguments.order, "max_ngrams": arguments.max_ngrams}
    if arguments.base:
        base = as_model(arguments.base, **text_rules(arguments))
        return lmstore.personal(base, arguments.file, **settings)
    if arguments.tokens or arguments.lowercase or arguments.normalize:
        raise OptionError("--tokens, --lowercase and --normalize are rules for a --base; give one")
    return LoneLearner(arguments.file, tokenizer=arguments.tokenizer, **settings)
