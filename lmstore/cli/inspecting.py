"""The commands that look inside a model."""

from typing import Any

import lmstore
from lmstore.cli.arguments import Arguments, add_command, add_json, add_model
from lmstore.cli.printing import print_json, print_table, size_text, value_text


def add_commands(commands: Any) -> None:
    parser = add_command(commands, info)
    add_model(parser)
    add_json(parser)


def info(arguments: Arguments) -> None:
    """Show what is inside a model, and what each part weighs."""
    facts = lmstore.info(arguments.model)
    if arguments.json:
        print_json(facts)
        return
    size, parts, training = facts.pop("bytes"), facts.pop("parts"), dict(facts.pop("training"))
    parameters = training.pop("parameters", [])
    print_table(
        [
            *(
                (key.replace("_", " "), value_text(value))
                for key, value in (facts | training).items()
            ),
            *(
                (f"  order {k}", value_text(fitted))
                for k, fitted in enumerate(parameters, 1)
                if fitted
            ),
            ("size", size_text(size)),
            *(
                (f"  {name}", f"{size_text(part)} ({part / size:.1%})")
                for name, part in parts.items()
            ),
        ]
    )
