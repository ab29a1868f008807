"""The commands that query a model."""

import dataclasses
import random
import sys
from typing import TYPE_CHECKING, Any

import lmstore
from lmstore.cli.arguments import (
    Arguments,
    add_command,
    add_encoding,
    add_field,
    add_json,
    as_paths,
    options,
)
from lmstore.cli.printing import print_json, print_table
from lmstore.cli.querying import add_queried_model, open_queried_model
from lmstore.errors import check_range, warn
from lmstore.tasks.score import score_file, stream_tokens
from lmstore.text.folders import with_folders_opened
from lmstore.text.records.fields import checked_field

if TYPE_CHECKING:
    # It imports numpy, which serving commands do without.
    from lmstore.tasks.reporting.evaluation import Evaluation


def add_commands(commands: Any) -> None:
    """Add this module's commands, with their arguments, to the parser's `commands`."""
    parser = add_command(commands, evaluate, "eval")
    add_queried_model(parser)
    parser.add_argument(
        "text", metavar="TEXT", nargs="+", help="files or folders, one sentence a line; - is stdin"
    )
    parser.add_argument(
        "--keystrokes", action="store_true", help="count the keys that three suggestions save"
    )
    add_json(parser)
    add_field(parser)
    add_encoding(parser)

    parser = add_command(commands, score)
    add_queried_model(parser)
    parser.add_argument("text", metavar="TEXT", nargs="*", default=["-"], help="default: stdin")
    parser.add_argument(
        "--words", action="store_true", help="after the total, each token and its log10"
    )
    add_field(parser)
    add_encoding(parser)

    parser = add_command(commands, stream)
    add_queried_model(parser)
    parser.add_argument(
        "--token-per-line",
        action="store_true",
        help="a newline does not end the sentence; an empty line or </s> does",
    )
    add_field(parser)
    add_encoding(parser)

    parser = add_command(commands, predict)
    add_queried_model(parser)
    parser.add_argument("context", metavar="CONTEXT", nargs="*", help="the sentence so far")
    parser.add_argument("-k", "--top", metavar="N", type=int, help="default: 10")
    parser.add_argument("--prefix", metavar="TEXT", default="", help="how the next word starts")
    group = parser.add_argument_group("sampling")
    group.add_argument(
        "--sample",
        metavar="N",
        type=int,
        nargs="?",
        const=1,
        help="instead, draw N ways to finish the sentence (default: 1)",
    )
    group.add_argument("--seed", metavar="N", type=int, help="the same seed draws the same words")
    group.add_argument("--temperature", metavar="X", type=float, help="default: 1")
    group.add_argument("--max-words", metavar="N", type=int, help="default: 100")


def evaluate(arguments: Arguments) -> None:
    """Measure a model's perplexity on text."""
    model = open_queried_model(arguments)
    result = lmstore.evaluate(
        model,
        as_paths(arguments.text),
        field=arguments.field,
        encoding=arguments.encoding,
        keystrokes=arguments.keystrokes,
        progress=True,
    )
    if arguments.json:
        print_json(dataclasses.asdict(result))
        return
    print_table(
        [
            ("perplexity", f"{result.perplexity:.2f}"),
            ("  without unknown words", f"{result.perplexity_known:.2f}"),
            *_part(
                "  words unseen in training",
                result.perplexity_unseen,
                result.unseen / result.tokens,
            ),
            *_part(
                "  the other words",
                result.perplexity_seen if result.unseen else None,
                1 - result.unseen / result.tokens,
            ),
            *_part(
                "  tokens that backed off",
                result.perplexity_backed_off,
                result.backed_off / result.tokens,
            ),
            (
                "answered at order",
                ", ".join(f"{k}: {share:.1%}" for k, share in enumerate(result.orders, 1)),
            ),
            ("sentences", f"{result.sentences:,}"),
            ("tokens", f"{result.tokens:,}"),
            ("unknown words", f"{result.oov:,} ({result.oov / result.tokens:.2%})"),
            ("log10 probability", f"{result.logprob:.2f}"),
            ("perplexity per word", f"{result.perplexity_per_word:.2f}"),
            ("bits per byte", f"{result.bits_per_byte:.4f}"),
            *_figure_to_compare(result, model),
            *_keys(result),
        ]
    )


def _figure_to_compare(result: "Evaluation", model: lmstore.Model) -> list[tuple[str, str]]:
    """Where the plain perplexity would mislead, say which figure holds, and for which models."""
    if not result.oov and model.tokens == "word":
        return []
    unit = model._rules.kind.unit
    return [
        ("compare by", f"{result.perplexity_known:.2f} a known {unit}, if the vocabularies agree"),
        ("  if they differ", "use `lmstore report`"),
    ]


def _keys(result: "Evaluation") -> list[tuple[str, str]]:
    if (keys := result.keystrokes) is None:
        return []
    return [
        ("keys saved", f"{keys.saved:.1%} ({keys.pressed:,} pressed, of {keys.plain:,})"),
        ("  words offered at once", f"{keys.hits / max(keys.words, 1):.1%}"),
    ]


def _part(name: str, perplexity: float | None, share: float) -> list[tuple[str, str]]:
    return [] if perplexity is None else [(name, f"{perplexity:,.2f} ({share:.1%} of tokens)")]


def score(arguments: Arguments) -> None:
    """Print the log10 probability of each line, or with --field, of each record."""
    field = checked_field(arguments.field)
    with open_queried_model(arguments) as model:
        for path in with_folders_opened(arguments.text, field is not None):
            for lines in score_file(model, path, arguments.encoding, field):
                for line in lines:
                    words = line.words(model) if line and arguments.words else []
                    fields = [f"{line.logprob:.6f}"] if line else []
                    print(*fields, *(f"{word} {logprob:.6f}" for word, logprob in words), sep="\t")
                sys.stdout.flush()


def stream(arguments: Arguments) -> None:
    """Score each token on stdin as it arrives.

    Prints the token and its log10 probability. A newline ends the sentence, and prints </s>.
    """
    settings = arguments.encoding, arguments.token_per_line, checked_field(arguments.field)
    with open_queried_model(arguments) as model:
        for tokens in stream_tokens(model, "-", *settings):
            sys.stdout.write("".join(f"{word}\t{logprob:.6f}\n" for word, logprob in tokens))
            sys.stdout.flush()


def predict(arguments: Arguments) -> None:
    """List the likeliest next words, with their log10 probabilities."""
    _check_prediction_flags(arguments)
    with open_queried_model(arguments) as model:
        predictor = model.predictor()
        predictor.prime(" ".join(arguments.context))
        if arguments.sample is not None:
            _print_samples(model, predictor.state, arguments)
            return
        count, prefix = 10 if arguments.top is None else arguments.top, arguments.prefix
        best = dict(predictor.top(count, prefix))
        # A sentence's first word has a capital, whether or not that is its natural case.
        if prefix and model._rules.prose and predictor.state == model.start():
            best |= predictor.top(count, model._rules.lowered(prefix[0]) + prefix[1:])
        for word, logprob in sorted(best.items(), key=lambda entry: -entry[1])[:count]:
            print(f"{word}\t{logprob:.6f}")


def _check_prediction_flags(arguments: Arguments) -> None:
    given = options(arguments)
    for name in ("top", "sample", "max_words"):
        if name in given:
            check_range(_flag(name), given[name], 0, sys.maxsize)
    sampling = "sample" in given
    if sampling and arguments.prefix:
        raise lmstore.OptionError("--prefix does not go with --sample")
    for name in ("top",) if sampling else ("seed", "temperature", "max_words"):
        if name in given:
            warn(f"{_flag(name)} has no effect {'with' if sampling else 'without'} --sample")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _print_samples(model: lmstore.Model, state: lmstore.State, arguments: Arguments) -> None:
    generator, given = random.Random(arguments.seed), options(arguments)
    settings = {name: given[name] for name in ("temperature", "max_words") if name in given}
    for _ in range(arguments.sample):
        print(model.text_of(model.sample(state, generator, **settings)))
