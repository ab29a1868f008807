"""The model that a command queries: its arguments, and opening it."""

import lmstore
from lmstore.cli.arguments import (
    TEXT_RULES,
    Arguments,
    Parser,
    add_model,
    add_text_rules,
    real_numbers,
    text_rules,
)
from lmstore.errors import OptionError, warn
from lmstore.predict.serving import ACCESS
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import spell

# The attributes that `add_queried_model` puts among the arguments.
MODEL_ARGUMENTS = ("model", "access", "vocab", "mix", "weights", "personal", *TEXT_RULES)


def add_queried_model(parser: Parser) -> None:
    """Add the model's argument, and the flags that change how it is opened."""
    add_model(parser)
    group = parser.add_argument_group("the model")
    group.add_argument(
        "--access",
        choices=ACCESS,
        default="lazy",
        help="read pages on demand (default), read them all at once, or copy them to huge pages",
    )
    add_text_rules(group, "for a model of its pieces that does not hold it", "every query")
    group.add_argument(
        "--vocab",
        metavar="FILE",
        help="candidate words, for a KenLM file that has only hashes",
    )
    group.add_argument(
        "--mix", metavar="MODEL", action="append", help="interpolate with this one; repeatable"
    )
    group.add_argument(
        "--weights",
        metavar="W1 W2 ...",
        type=real_numbers,
        help="of MODEL and then of each --mix (default: equal)",
    )
    group.add_argument("--personal", metavar="FILE", help="add what `lmstore learn` put in FILE")


def open_queried_model(arguments: Arguments) -> lmstore.Model:
    """Open the model that the arguments name, with any text rules, mix or user's file."""
    if arguments.weights and not arguments.mix:
        raise OptionError("--weights goes with --mix")
    vocab = arguments.vocab
    if vocab and (encoding := getattr(arguments, "encoding", None)):
        from lmstore.text.lists.vocabularies import read_word_list

        vocab = list(map(spell, read_word_list(vocab, TextRules(), encoding)))
    model, *others = (
        lmstore.open(path, arguments.access, vocab=vocab, **text_rules(arguments))
        for path in (arguments.model, *(arguments.mix or ()))
    )
    for each in (model, *others):
        _warn_of_missing_tokenizer(each)
    if others:
        model = lmstore.mix([model, *others], arguments.weights)
    if arguments.personal:
        model = lmstore.personal(model, arguments.personal, read_only=True)
    return model


def _warn_of_missing_tokenizer(model: lmstore.Model) -> None:
    """Raw text would get poor scores from a model of pieces, and nothing else would show it."""
    pieces = ("\N{LOWER ONE EIGHTH BLOCK}" + rest for rest in ("", "a", "s", "the"))
    if model.tokens == "word" and sum(piece in model.vocab for piece in pieces) > 1:
        warn(
            f"the words of {model.path} look like subword pieces; give --tokenizer, "
            "unless the text is already split into them"
        )
