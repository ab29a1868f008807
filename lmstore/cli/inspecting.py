"""The commands that look inside a model."""

import dataclasses
from typing import Any

import lmstore
from lmstore.cli.arguments import (
    Arguments,
    add_command,
    add_encoding,
    add_field,
    add_json,
    add_model,
    add_output,
    add_resources,
    add_text_rules,
    options,
)
from lmstore.cli.printing import print_json, print_table, value_text
from lmstore.units import size_text


def add_commands(commands: Any) -> None:
    """Add this module's commands, with their arguments, to the parser's `commands`."""
    parser = add_command(commands, info)
    add_model(parser)
    add_json(parser)

    parser = add_command(commands, report)
    parser.add_argument("models", metavar="MODEL", nargs="+", help="in any format")
    parser.add_argument("--text", metavar="TEXT", required=True, help="the text to measure on")
    add_output(parser, "PAGE")
    add_text_rules(parser, "for models of its pieces that do not hold it", "the text")
    add_field(parser)
    add_encoding(parser)

    parser = add_command(commands, verify)
    add_model(parser)
    add_json(parser)
    add_resources(parser)


def info(arguments: Arguments) -> None:
    """Show what is inside a model, and what each part weighs."""
    facts = lmstore.info(arguments.model)
    if arguments.json:
        print_json(facts)
        return
    size, parts, training = facts.pop("bytes"), facts.pop("parts"), dict(facts.pop("training"))
    fitted = {f"order {k}": found for k, found in enumerate(training.pop("parameters", []), 1)}
    fitted |= training.pop("components", {})
    print_table(
        [
            *(
                (key.replace("_", " "), value_text(value))
                for key, value in (facts | training).items()
                if value != []
            ),
            *((f"  {name}", value_text(found)) for name, found in fitted.items() if found),
            ("size", size_text(size)),
            *(
                (f"  {name}", f"{size_text(part)} ({part / size:.1%})")
                for name, part in parts.items()
            ),
        ]
    )


def report(arguments: Arguments) -> None:
    """Write one HTML page that compares models on a text."""
    lmstore.report(**options(arguments), progress=True)


def verify(arguments: Arguments) -> None:
    """Check a model's checksums and structure, and that its contexts sum to 1.

    Damage is an error. Contexts that do not sum to 1 are reported, and are no error.
    """
    settings = options(arguments, "model", "json")
    result = lmstore.verify(arguments.model, **settings, progress=not arguments.quiet)
    if arguments.json:
        print_json(dataclasses.asdict(result))
        return
    print(f"{arguments.model}: whole")
    if result.unnormalized:
        context = " ".join(result.worst_context)
        print(
            f"{result.unnormalized:,} of {result.contexts:,} contexts do not sum to 1 within "
            f"{result.tolerance:g}; the worst, {context!r}, sums to {result.worst_sum:.6g}"
        )
    else:
        print(f"all {result.contexts:,} contexts sum to 1 within {result.tolerance:g}")
