"""The command that filters a corpus by perplexity."""

import time
from typing import Any

import lmstore
from lmstore.cli.arguments import (
    Arguments,
    add_command,
    add_encoding,
    add_field,
    add_output,
    options,
)
from lmstore.cli.printing import say
from lmstore.cli.querying import MODEL_ARGUMENTS, add_queried_model, open_queried_model


def add_commands(commands: Any) -> None:
    """Add `filter` to the parser's `commands`."""
    parser = add_command(commands, filter_corpus, "filter")
    add_queried_model(parser)
    parser.add_argument(
        "text", metavar="TEXT", nargs="*", default=["-"], help="files or folders (default: stdin)"
    )
    add_output(parser, "FILE", default="-")
    add_field(parser, default="text")
    parser.add_argument("--max-perplexity", metavar="X", type=float, help="drop records above X")
    parser.add_argument("--min-perplexity", metavar="X", type=float, help="drop records below X")
    parser.add_argument(
        "--score-field", metavar="NAME", help="the field to add (default: perplexity)"
    )
    parser.add_argument(
        "--plain-perplexity",
        action="store_true",
        help="score unknown words as <unk>, as KenLM does (default: as very rare words)",
    )
    parser.add_argument(
        "--skip-bad-records",
        action="store_true",
        help="leave out and count the records that cannot be read (default: stop at the first)",
    )
    add_encoding(parser)
    parser.add_argument("--threads", metavar="N", type=int, help="default: one for each core")
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress and no summary")


def filter_corpus(arguments: Arguments) -> None:
    """Add its perplexity to each record of a corpus, and keep those within bounds.

    The records come out in order, in the format that they came in.
    """
    started = time.monotonic()
    model, settings = open_queried_model(arguments), options(arguments, *MODEL_ARGUMENTS)
    summary = lmstore.filter(model, **settings, progress=not arguments.quiet)
    if arguments.quiet:
        return
    share = f" ({summary.kept / summary.records:.1%})" if summary.records else ""
    empty = f"; {summary.empty:,} had no text" if summary.empty else ""
    skipped = f"; skipped {summary.skipped:,} that could not be read" if summary.skipped else ""
    say(
        f"kept {summary.kept:,} of {summary.records:,} records{share} "
        f"in {time.monotonic() - started:.1f} s{empty}{skipped}"
    )
    if summary.quantiles:
        say(f"unknown to the model: {summary.unknown_share:.1%} of the tokens")
        listed = (f"{share:.0%} {value:.5g}" for share, value in summary.quantiles.items())
        say(f"perplexity quantiles: {', '.join(listed)}")
