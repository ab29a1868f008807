"""The command that teaches a user's file."""

import os
from typing import TYPE_CHECKING, Any

import lmstore
from lmstore import progress
from lmstore.cli.arguments import (
    Arguments,
    add_command,
    add_encoding,
    add_field,
    add_tokenizer,
    as_paths,
)
from lmstore.cli.printing import say
from lmstore.errors import file_errors, warn
from lmstore.tasks.opening import open_any
from lmstore.tokens.special import spell

if TYPE_CHECKING:
    from lmstore.combined.personal.model import Learner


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
    add_tokenizer(parser, "for a file of its pieces, if no --base holds it")
    parser.add_argument("--add-words", metavar="FILE", help="contacts or jargon, one a line")
    parser.add_argument(
        "--forget", metavar="WORD", action="append", help="remove it for good; repeatable"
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
    has_other_work = arguments.add_words or arguments.forget or arguments.max_ngrams
    paths = as_paths(arguments.text or ([] if has_other_work else ["-"]))
    # A mistyped name must stop the command before it has made or changed anything.
    only_forgets = arguments.forget and not (paths or arguments.add_words)
    for path in [arguments.file] if only_forgets else paths:
        if os.fspath(path) != "-":
            with file_errors("read", path):
                os.stat(path)
    words = _listed_words(arguments) if arguments.add_words else []
    learner = _learner(arguments)
    report = (lambda _: None) if arguments.quiet else say
    if paths:
        with progress.showing(not arguments.quiet):
            tokens = learner.learn(paths, field=arguments.field, encoding=arguments.encoding)
        report(f"learnt {tokens:,} tokens into {arguments.file}")
    if words:
        learner.add_words(words)
    if arguments.forget and (ngrams := learner.forget(arguments.forget)):
        report(f"removed {ngrams:,} n-grams from {arguments.file}")
    elif arguments.forget:
        warn(f"there was nothing to forget: {arguments.file} has none of those words")


def _learner(arguments: Arguments) -> "Learner":
    from lmstore.tasks.personal import LoneLearner

    settings = {"order": arguments.order, "max_ngrams": arguments.max_ngrams}
    if arguments.base:
        base = open_any(arguments.base, tokenizer=arguments.tokenizer)
        return lmstore.personal(base, arguments.file, **settings)
    return LoneLearner(arguments.file, tokenizer=arguments.tokenizer, **settings)


def _listed_words(arguments: Arguments) -> list[str]:
    """The lines of --add-words, which may be plain where --field is meant for the text."""
    from lmstore.text.sources import TextSource

    source = TextSource.held_out(arguments.add_words, arguments.encoding, arguments.field)
    text = b"".join(block.text for blocks in source.files() for block in blocks)
    return spell(text).split("\n")
