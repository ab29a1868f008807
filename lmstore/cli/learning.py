"""The command that teaches a user's file."""

from typing import Any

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
from lmstore.tasks.opening import open_any
from lmstore.text.blocks import read_lines
from lmstore.tokens.special import spell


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
    add_tokenizer(parser, "for a base of its pieces that does not hold it")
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
    from lmstore.tasks.personal import LoneLearner

    if arguments.tokenizer and not arguments.base:
        raise lmstore.OptionError("--tokenizer goes with --base")
    settings = {"order": arguments.order, "max_ngrams": arguments.max_ngrams}
    learner = (
        lmstore.personal(
            open_any(arguments.base, tokenizer=arguments.tokenizer), arguments.file, **settings
        )
        if arguments.base
        else LoneLearner(arguments.file, **settings)
    )
    has_other_work = arguments.add_words or arguments.forget or arguments.max_ngrams
    if paths := as_paths(arguments.text or ([] if has_other_work else ["-"])):
        with progress.showing(not arguments.quiet):
            tokens = learner.learn(paths, field=arguments.field, encoding=arguments.encoding)
        if not arguments.quiet:
            say(f"learnt {tokens:,} tokens into {arguments.file}")
    if arguments.add_words:
        lines = read_lines(arguments.add_words, arguments.encoding)
        learner.add_words([spell(line) for _, line in lines])
    if arguments.forget:
        learner.forget(arguments.forget)
