"""The commands that write a model."""

import dataclasses
import time
from argparse import BooleanOptionalAction
from collections.abc import Callable
from typing import Any

import lmstore
from lmstore.cli.arguments import (
    Arguments,
    Parser,
    add_command,
    add_dev,
    add_encoding,
    add_field,
    add_json,
    add_layout,
    add_model,
    add_output,
    add_resources,
    add_settings,
    add_text_rules,
    as_paths,
    options,
    real_numbers,
    whole_numbers,
)
from lmstore.cli.printing import print_json, print_table, recipe_choices, say, value_text
from lmstore.limits import MAX_ORDER
from lmstore.units import size_text

# Spelled out, because the estimators import numpy, which serving commands do without.
_SMOOTHING = (
    "modified-kn (default), absolute, linear, kn, singleton, katz, turing, first-time, "
    "witten-bell, jelinek-mercer, weighted-average"
)


def add_commands(commands: Any) -> None:
    """Add this module's commands, with their arguments, to the parser's `commands`."""
    parser = add_command(commands, train)
    parser.add_argument(
        "text", metavar="TEXT", nargs="*", help="files or folders, one sentence a line; - is stdin"
    )
    add_output(parser)
    parser.add_argument("--smoothing", metavar="NAME", help=f"one of {_SMOOTHING}")
    parser.add_argument(
        "--recipe", metavar="NAME|FILE", help="a model of several parts; see `lmstore recipes`"
    )
    _add_estimation(parser)
    add_layout(parser, budget=True)
    group = parser.add_argument_group("counts")
    group.add_argument(
        "--counts",
        metavar="FILE",
        nargs="+",
        action="extend",
        help="n-gram counts as text, with or without TEXT",
    )
    group.add_argument(
        "--keep-counts", action=BooleanOptionalAction, help="store the counts too, for --update"
    )
    group.add_argument(
        "--update", metavar="MODEL", help="start from this model's counts and options"
    )
    add_resources(parser).add_argument(
        "--scheduler", metavar="ADDRESS", help="count on this Dask cluster, which shares --temp-dir"
    )

    parser = add_command(commands, compare)
    parser.add_argument("text", metavar="TEXT", nargs="+", help="the training text")
    parser.add_argument("--dev", metavar="TEXT", required=True, help="the text to measure on")
    parser.add_argument(
        "--smoothing", metavar="NAME", action="append", help="repeatable; default: all"
    )
    _add_estimation(parser)
    add_layout(parser)
    add_json(parser)
    add_resources(parser)

    parser = add_command(commands, convert)
    parser.add_argument("source", metavar="IN", help="known by its content; - is stdin")
    parser.add_argument("output", metavar="OUT", help="known by its suffix; - is stdout")
    parser.add_argument(
        "--to", metavar="FORMAT", help="lms, arpa, nemo, sphinx, fst, binary-fst, counts or google"
    )
    parser.add_argument(
        "--vocab", metavar="FILE", help="candidate words, for a KenLM file that has only hashes"
    )
    group = parser.add_argument_group("text rules, to record in the output")
    add_text_rules(group, "whose pieces are the model's words", "every query")
    group = parser.add_argument_group("FST")
    group.add_argument(
        "--write-symbols", metavar="FILE", help="write its symbols here (default: OUT.syms)"
    )
    group.add_argument("--symbols", metavar="FILE", help="another name for --write-symbols")
    group.add_argument(
        "--read-symbols", metavar="FILE", help="number it by this words.txt or tokens.txt"
    )
    group.add_argument(
        "--backoff-label", metavar="LABEL", help="a symbol or a number (default: #0)"
    )
    add_layout(parser)
    add_encoding(parser)
    add_resources(parser)

    parser = add_command(commands, merge)
    parser.add_argument("models", metavar="MODEL", nargs="+", help="back-off models, in any format")
    add_output(parser)
    parser.add_argument(
        "--weights",
        metavar="W1 W2 ...",
        type=real_numbers,
        help="default: equal, or fitted on --dev",
    )
    add_dev(parser)
    add_field(parser)
    add_layout(parser)
    add_encoding(parser)
    add_resources(parser)

    parser = add_command(commands, prune)
    add_model(parser)
    add_output(parser)
    parser.add_argument(
        "--threshold",
        metavar="X",
        type=float,
        help="drop n-grams that lower perplexity by less than this share, such as 1e-7",
    )
    parser.add_argument("--vocab", metavar="FILE", help="the words to keep; others become <unk>")
    parser.add_argument("--order", metavar="N", type=int, help="a lower order")
    add_layout(parser, budget=True)
    add_field(parser)
    add_encoding(parser)
    add_resources(parser)


def _add_estimation(parser: Parser) -> None:
    parser.add_argument("--order", metavar="N", type=int, help=f"1 to {MAX_ORDER} (default: 3)")
    parser.add_argument(
        "--min-count",
        metavar="C1 C2 ...",
        type=whole_numbers,
        help="by order, drop rarer n-grams: 1 1 2 drops trigrams seen once",
    )
    add_settings(parser)
    group = parser.add_argument_group("text")
    group.add_argument("--vocab", metavar="FILE", help="the words to keep; others become <unk>")
    group.add_argument("--max-vocab", metavar="N", type=int, help="keep the N most frequent words")
    add_text_rules(group, "to make subword tokens; the model keeps it", "the text and every query")
    group.add_argument(
        "--prose",
        action="store_true",
        default=None,
        help="the text is raw: split its sentences and punctuation, and every query's",
    )
    group.add_argument(
        "--labels", metavar="FILE", help="a recogniser's labels: --prose, spelt as that spells"
    )
    group.add_argument(
        "--replace", metavar="FILE", help="--prose, with replacements: on each line old, a tab, new"
    )
    group.add_argument(
        "--language",
        metavar="CODE",
        help="such as en: writes numbers out for --labels; tr and az have their own casing",
    )
    add_field(group)
    add_encoding(group)


def compare(arguments: Arguments) -> None:
    """Count once, try the estimators, and list them best first."""
    settings = options(arguments, "json", "text")
    results = lmstore.compare(as_paths(arguments.text), **settings, progress=not arguments.quiet)
    if arguments.json:
        print_json(list(map(dataclasses.asdict, results)))
        return
    rows = [
        (r.smoothing, f"{r.perplexity_known:.2f}", f"{r.perplexity:.2f}", size_text(r.bytes))
        for r in results
    ]
    print_table([("smoothing", "perplexity of known words", "with <unk>", "size"), *rows])
    if results[0].oov and not arguments.quiet:
        say(
            f"ranked without the {results[0].oov:,} unknown words of the dev text, "
            "since an estimator can score those well just by giving <unk> more"
        )


def train(arguments: Arguments) -> None:
    """Train a model on text."""
    _build(lmstore.train, arguments, text=as_paths(arguments.text) or None)


def convert(arguments: Arguments) -> None:
    """Convert a model from one format to another."""
    _build(lmstore.convert, arguments)


def merge(arguments: Arguments) -> None:
    """Interpolate back-off models into one."""
    _build(lmstore.merge, arguments)


def prune(arguments: Arguments) -> None:
    """Make a back-off model smaller."""
    _build(lmstore.prune, arguments)


def _build(task: Callable[..., Any], arguments: Arguments, **overrides: Any) -> None:
    started = time.monotonic()
    summary = task(**options(arguments) | overrides, progress=not arguments.quiet)
    if arguments.quiet:
        return
    if task is lmstore.merge:
        say(f"weights {value_text(summary.training['weights'])}")
    if task is lmstore.train:
        say("read {sentences:,} sentences, {tokens:,} tokens".format(**summary.training))
    if task is lmstore.train and "unspelt" in summary.training:
        unspelt, words = summary.training["unspelt"], summary.training["words_read"]
        say(
            f"the labels could not spell {unspelt:,} of {words:,} words "
            f"({unspelt / max(words, 1):.2%}), which became <unk>"
        )
    if getattr(arguments, "max_size", None) and not summary.ngrams:
        for line in recipe_choices(summary.training["budget"]):
            say(line)
    elif getattr(arguments, "max_size", None):
        _say_choices(summary.training["budget"], sum(summary.ngrams))
    contents = (
        f"{sum(summary.ngrams):,} n-grams"
        if summary.ngrams
        else f"recipe {summary.training['recipe']}"
    )
    say(
        f"wrote {summary.path}: order {summary.order}, {summary.words:,} words, "
        f"{contents}, {size_text(summary.bytes)}, "
        f"in {time.monotonic() - started:.1f} s"
    )


def _say_choices(budget: dict[str, Any], ngrams: int) -> None:
    values = f"{budget['bits']} bits a value" if budget["bits"] else "lossless values"
    kept = f"{ngrams / budget['ngrams_before']:.1%} of the n-grams"
    say(f"chose {values} and threshold {budget['threshold']:.3g}, keeping {kept}")
    for key, text in (
        ("dev_perplexity", "the dev text"),
        ("self_perplexity", "the full model's own text (pass --dev for real text)"),
    ):
        if key in budget:
            before, after = budget[f"{key}_before"], budget[key]
            change = f"{after / before - 1:+.1%}"
            say(f"cost: perplexity {before:.2f} to {after:.2f} ({change}) on {text}")
