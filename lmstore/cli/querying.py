"""The model that a command queries: its arguments, and opening it."""

import lmstore
from lmstore.cli.arguments import Arguments, Parser, add_model, add_tokenizer, real_numbers
from lmstore.errors import OptionError
from lmstore.tasks.opening import open_any

# The attributes that `add_queried_model` puts among the arguments.
MODEL_ARGUMENTS = ("model", "access", "tokenizer", "mix", "weights", "personal")


def add_queried_model(parser: Parser) -> None:
    """Add the model's argument, and the flags that change how it is opened."""
    add_model(parser)
    group = parser.add_argument_group("the model")
    group.add_argument(
        "--access",
        choices=["lazy", "preload"],
        default="lazy",
        help="read pages on demand (default), or all at once",
    )
    add_tokenizer(group, "for a model of its pieces that does not hold it")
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
    """Open the model that the arguments name, with any tokenizer, mix or user's file."""
    if arguments.weights and not arguments.mix:
        raise OptionError("--weights goes with --mix")
    model, *others = (
        open_any(path, arguments.access, tokenizer=arguments.tokenizer)
        for path in (arguments.model, *(arguments.mix or ()))
    )
    if others:
        model = lmstore.mix([model, *others], arguments.weights)
    if arguments.personal:
        model = lmstore.personal(model, arguments.personal, read_only=True)
    return model
